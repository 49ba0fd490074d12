// `g:<tenant>`, whose version is the generation in force. The tenant's credentials of earlier generations are revoked.
import { entryId, type FeedEntry } from "../entry.ts";
import type { Kind, Table } from "../kind.ts";

export const generation = (tenant: string, inForce: number): FeedEntry => ({
  key: `g:${tenant}`,
  version: inForce,
  value: "",
});

export class Generations implements Table {
  readonly #byTenant = new Map<string, number>();

  get size(): number {
    return this.#byTenant.size;
  }

  current(tenant: string): number {
    return this.#byTenant.get(tenant) ?? 0;
  }

  /** The entry that revokes every credential of the tenant. */
  next(tenant: string): FeedEntry {
    return generation(tenant, this.current(tenant) + 1);
  }

  apply(entry: FeedEntry): void {
    const tenant = entryId(entry);
    this.#byTenant.set(tenant, Math.max(entry.version, this.current(tenant)));
  }

  *entries(): Generator<FeedEntry> {
    for (const [tenant, inForce] of this.#byTenant) yield generation(tenant, inForce);
  }
}

export const generationKind: Kind<Generations> = { prefix: "g", createTable: () => new Generations() };
