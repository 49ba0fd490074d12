import { GRANTS, maskOf } from "../catalog/grants.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Credential } from "../credential/credential.ts";
import { type FeedEntry, FOR_GOOD, generation, lastMinuteOf } from "./entry.ts";
import { RevokedIds } from "./revoked-ids.ts";

/** A copy of the feed in memory, indexed for the questions that each request asks. */
export class FeedState {
  readonly tenants = new Map<string, FeedEntry>();
  readonly subscriptions = new Map<string, FeedEntry>();
  /** Rises whenever who should get an event may have changed. */
  routingChanges = 0;
  readonly #revoked = new RevokedIds();
  readonly #narrowed = new Map<string, { mask: Mask; entries: Map<string, FeedEntry> }>();
  readonly #generations = new Map<string, number>();

  get size(): number {
    return (
      this.#revoked.size + this.#narrowed.size + this.#generations.size + this.tenants.size + this.subscriptions.size
    );
  }

  apply(entry: FeedEntry): void {
    const subject = entry.key.slice(2);
    const kind = entry.key[0];
    if (kind === "r") this.#revoked.raise(subject, Math.min(Math.max(entry.version, 1), FOR_GOOD));
    else if (kind === "n") this.#narrow(entry);
    else if (kind === "g") this.#generations.set(subject, Math.max(entry.version, this.generationOf(subject)));
    else keepNewer(kind === "t" ? this.tenants : this.subscriptions, subject, entry);
    if (kind === "s") this.routingChanges++;
  }

  #narrow(entry: FeedEntry): void {
    const [, id = "", numbers = ""] = entry.key.split(":");
    // A grant that only a newer catalog knows is left out, which errs on the narrow side.
    const mask = maskOf(numbers.split(".").flatMap((number) => GRANTS[Number.parseInt(number, 10)] ?? []));
    const known = this.#narrowed.get(id) ?? { mask, entries: new Map() };
    keepNewer(known.entries, entry.key, entry);
    this.#narrowed.set(id, { mask: known.mask.and(mask), entries: known.entries });
  }

  generationOf(tenant: string): number {
    return this.#generations.get(tenant) ?? 0;
  }

  hasRevocation(id: string): boolean {
    return this.#revoked.has(id);
  }

  isRevoked(credential: Credential): boolean {
    if (this.#revoked.has(credential.id) || credential.generation < this.generationOf(credential.tenant)) return true;
    return credential.ancestors.some(({ id }) => this.#revoked.has(id));
  }

  /** What was signed, less every narrowing of the credential and its ancestors. */
  maskOf({ id, ancestors, terms }: Credential): Mask {
    let mask = this.#narrowed.get(id)?.mask.and(terms.mask) ?? terms.mask;
    for (const ancestor of ancestors) mask = this.#narrowed.get(ancestor.id)?.mask.and(mask) ?? mask;
    return mask;
  }

  *entries(): Generator<FeedEntry> {
    for (const [tenant, inForce] of this.#generations) yield generation(tenant, inForce);
    yield* this.tenants.values();
    yield* this.subscriptions.values();
    for (const { entries } of this.#narrowed.values()) yield* entries.values();
    for (const [id, version] of this.#revoked.entries()) yield { key: `r:${id}`, version, value: "" };
  }

  /** Drops what ended before `minute`. */
  prune(minute: number): void {
    this.#revoked.dropBelow(minute);
    for (const [id, { entries }] of this.#narrowed)
      if ([...entries.values()].every((entry) => lastMinuteOf(entry) < minute)) this.#narrowed.delete(id);
  }
}

function keepNewer(entries: Map<string, FeedEntry>, key: string, entry: FeedEntry): void {
  if (entry.version > (entries.get(key)?.version ?? -1)) entries.set(key, entry);
}
