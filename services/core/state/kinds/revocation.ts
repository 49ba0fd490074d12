// `r:<id>`, whose version is the minute after which it may be dropped.
import { entryId, type FeedEntry, keepUntil, NEVER_EXPIRES } from "../entry.ts";
import type { Kind, Table } from "../kind.ts";
import { RevokedIds } from "../revoked-ids.ts";

const toEntry = (id: string, lastMinute: number): FeedEntry => ({ key: `r:${id}`, version: lastMinute, value: "" });

export const revocation = (id: string, expireTimeMs: number): FeedEntry => toEntry(id, keepUntil(expireTimeMs));

export class Revocations implements Table {
  readonly #ids = new RevokedIds();

  get size(): number {
    return this.#ids.size;
  }

  has(id: string): boolean {
    return this.#ids.has(id);
  }

  apply(entry: FeedEntry): void {
    this.#ids.raise(entryId(entry), Math.min(Math.max(entry.version, 1), NEVER_EXPIRES));
  }

  *entries(): Generator<FeedEntry> {
    for (const [id, lastMinute] of this.#ids.entries()) yield toEntry(id, lastMinute);
  }

  prune(minute: number): void {
    this.#ids.dropBelow(minute);
  }
}

export const revocationKind: Kind<Revocations> = {
  prefix: "r",
  idPattern: /\w{1,25}/,
  createTable: () => new Revocations(),
  lastMinute: ({ version }) => version,
};
