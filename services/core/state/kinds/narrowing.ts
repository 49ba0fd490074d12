// `n:<id>:<the numbers of the grants that are left>`, whose version is the minute after which it may be dropped.
import { GRANTS, type Grant, grantsToMask } from "../../catalog/grants.ts";
import type { Mask } from "../../catalog/mask.ts";
import type { Credential } from "../../credential/credential.ts";
import { isNewGrant } from "../../policy/format.ts";
import { type FeedEntry, keepUntil, supersedes } from "../entry.ts";
import type { Kind, Table } from "../kind.ts";

export function narrowing(id: string, grants: readonly Grant[], expireTimeMs: number): FeedEntry {
  const numbers = grants.map(({ number }) => number).sort((a, b) => a - b);
  return { key: `n:${id}:${numbers.join(".")}`, version: keepUntil(expireTimeMs), value: "" };
}

const grantNumbers = ({ key }: FeedEntry): number[] => (key.split(":")[2]?.match(/\d+/g) ?? []).map(Number);

// A grant that only a newer catalog knows is left out, which errs on the narrow side.
const knownGrants = (entry: FeedEntry): Grant[] => grantNumbers(entry).flatMap((number) => GRANTS[number] ?? []);

export const grantsLeftBy = (entry: FeedEntry): string[] =>
  knownGrants(entry)
    .map(({ name }) => name)
    .sort();

function parse(entry: FeedEntry): { id: string; mask: Mask } {
  const [, id = ""] = entry.key.split(":");
  return { id, mask: grantsToMask(knownGrants(entry)) };
}

class Narrowings implements Table {
  /** By credential: what all its narrowings leave, and their entries by key. */
  readonly #byId = new Map<string, { mask: Mask; entries: Map<string, FeedEntry> }>();

  get size(): number {
    return this.#byId.size;
  }

  /** What was signed, less every narrowing of the credential and its ancestors. */
  mask({ id, ancestors, terms }: Credential): Mask {
    if (this.#byId.size === 0) return terms.mask;
    let mask = this.#byId.get(id)?.mask.and(terms.mask) ?? terms.mask;
    for (const ancestor of ancestors) mask = this.#byId.get(ancestor.id)?.mask.and(mask) ?? mask;
    return mask;
  }

  /** The narrowings of this one credential. */
  of(id: string): FeedEntry[] {
    return [...(this.#byId.get(id)?.entries.values() ?? [])];
  }

  /** If the entry would take nothing more away: the earlier ones that make it needless, kept for as long as it. */
  earlierThan(entry: FeedEntry): FeedEntry[] | undefined {
    const { id, mask } = parse(entry);
    const known = this.#byId.get(id);
    return known && mask.covers(known.mask) ? [...known.entries.keys()].map((key) => ({ ...entry, key })) : undefined;
  }

  apply(entry: FeedEntry): void {
    const { id, mask } = parse(entry);
    const known = this.#byId.get(id) ?? { mask, entries: new Map<string, FeedEntry>() };
    if (supersedes(entry, known.entries.get(entry.key))) known.entries.set(entry.key, entry);
    this.#byId.set(id, { mask: known.mask.and(mask), entries: known.entries });
  }

  *entries(): Generator<FeedEntry> {
    for (const { entries } of this.#byId.values()) yield* entries.values();
  }

  prune(minute: number): void {
    for (const [id, { entries }] of this.#byId)
      if ([...entries.values()].every(({ version }) => version < minute)) this.#byId.delete(id);
  }
}

export const narrowingKind: Kind<Narrowings> = {
  prefix: "n",
  createTable: () => new Narrowings(),
  format: (entry) => (grantNumbers(entry).some(isNewGrant) ? 3 : 1),
  lastMinute: ({ version }) => version,
};
