import { GRANTS, maskOf } from "../catalog/grants.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Credential } from "../credential/credential.ts";
import { type FeedEntry, generation, lastMinuteOf, NEVER_EXPIRES } from "./entry.ts";
import { Latest } from "./latest.ts";
import { RevokedIds } from "./revoked-ids.ts";

/** A copy of the feed in memory, indexed for the questions that each request asks. */
export class FeedState {
  readonly tenants = new Latest();
  readonly subscriptions = new Latest();
  readonly roles = new Latest();
  readonly pauses = new Latest();
  readonly operators = new Latest();
  readonly #latest: Record<string, Latest> = {
    t: this.tenants,
    s: this.subscriptions,
    o: this.roles,
    p: this.pauses,
    a: this.operators,
  };
  /** Rises whenever who should get an event may have changed. */
  routingChanges = 0;
  readonly #revoked = new RevokedIds();
  readonly #narrowed = new Map<string, { mask: Mask; by: Latest }>();
  readonly #generations = new Map<string, number>();

  get size(): number {
    const latest = Object.values(this.#latest).reduce((sum, { entries }) => sum + entries.size, 0);
    return this.#revoked.size + this.#narrowed.size + this.#generations.size + latest;
  }

  apply(entry: FeedEntry): void {
    const subject = entry.key.slice(2);
    const kind = entry.key[0] as string;
    if (kind === "r") this.#revoked.raise(subject, Math.min(Math.max(entry.version, 1), NEVER_EXPIRES));
    else if (kind === "n") this.#narrow(entry);
    else if (kind === "g") this.#generations.set(subject, Math.max(entry.version, this.generationOf(subject)));
    else if (this.#latest[kind]?.apply(subject, entry) && (kind === "s" || kind === "o")) this.routingChanges++;
  }

  #narrow(entry: FeedEntry): void {
    const [, id = "", numbers = ""] = entry.key.split(":");
    // A grant that only a newer catalog knows is left out, which errs on the narrow side.
    const mask = maskOf(numbers.split(".").flatMap((number) => GRANTS[Number.parseInt(number, 10)] ?? []));
    const known = this.#narrowed.get(id) ?? { mask, by: new Latest() };
    known.by.apply(entry.key, entry);
    this.#narrowed.set(id, { mask: known.mask.and(mask), by: known.by });
  }

  generationOf(tenant: string): number {
    return this.#generations.get(tenant) ?? 0;
  }

  hasRevocation(id: string): boolean {
    return this.#revoked.has(id);
  }

  isRevoked(credential: Credential): boolean {
    if (this.#revoked.has(credential.id) || credential.generation < this.generationOf(credential.tenant)) return true;
    if (credential.roleUid !== undefined && this.#revoked.has(credential.roleUid)) return true;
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
    for (const { entries } of Object.values(this.#latest)) yield* entries.values();
    for (const { by } of this.#narrowed.values()) yield* by.entries.values();
    for (const [id, version] of this.#revoked.entries()) yield { key: `r:${id}`, version, value: "" };
  }

  /** Drops what ended before `minute`. */
  prune(minute: number): void {
    this.#revoked.dropBelow(minute);
    this.pauses.prune(minute);
    for (const [id, { by }] of this.#narrowed)
      if ([...by.entries.values()].every((entry) => lastMinuteOf(entry) < minute)) this.#narrowed.delete(id);
  }
}
