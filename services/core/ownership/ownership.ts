import { isMetadata } from "../catalog/free-text.ts";
import { pathBeneath } from "../catalog/operations.ts";
import {
  CUSTOMER_HASHES,
  isOwned,
  MAY_BE_UNATTACHED,
  parentsOf,
  SHARED_UNLESS_OWNED,
  SOURCE_OBJECTS,
} from "../catalog/owners.ts";
import { idOf, isObject, type Objects, type Reference, retrieve, type StripeObject } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";

/** An object that must be the customer's. */
export interface Proof extends Reference {
  /** It also passes if it has no customer at all. */
  orNobodys: boolean;
}

/** What it takes to be shown an object. */
export const proofToRead = ({ object, id }: Reference): Proof => ({
  object,
  id,
  orNobodys: SHARED_UNLESS_OWNED.has(object),
});

/** The one answer for another customer's object, a guest's, and one that does not exist. */
export const NOT_OWNED = new Refusal(
  "customer_not_allowed",
  "The request names an object that does not exist or is not this credential's customer's.",
);

/** The customer that an object itself names, or the account that stands in for one. */
function holderOf(object: string, value: StripeObject): unknown {
  if (object === "customer") return value.id ?? "unknown";
  for (const hash of [value, ...(CUSTOMER_HASHES.get(object) ?? []).map((field) => value[field])]) {
    const holder = isObject(hash) && (hash.customer || hash.customer_account);
    if (holder) return idOf(holder) ?? "unknown";
  }
  return undefined;
}

function isGuest(object: string, { customer }: StripeObject): boolean {
  return customer === null && isOwned(object) && parentsOf(object).length === 0 && !MAY_BE_UNATTACHED.has(object);
}

/** Proves that objects are one customer's. Whatever cannot be proved is not. */
export class Ownership {
  constructor(
    private readonly customer: string,
    private readonly objects: Objects,
  ) {}

  async proves(proof: Proof): Promise<boolean> {
    if (proof.object === "customer") return proof.id === this.customer;
    const found = this.#recall(proof) ?? (await this.#read(proof));
    return isObject(found) && this.provesValue(proof, found);
  }

  /** Memory only ever says yes, so a quick refusal cannot tell another customer's object from a missing one. */
  #recall(reference: Reference): StripeObject | undefined {
    return this.objects.recall(reference, (facts) =>
      facts.customer ? facts.customer === this.customer : parentsOf(reference.object).some(([field]) => facts[field]),
    );
  }

  async #read(reference: Reference): Promise<StripeObject | undefined> {
    if (!SOURCE_OBJECTS.has(reference.object)) return retrieve(this.objects, reference);
    const path = pathBeneath(`/v1/customers/${this.customer}/sources/`, reference.id);
    return path === undefined ? undefined : this.objects.read(path);
  }

  /** By the customer that it names, or else through the first parent that it has. */
  async provesValue({ object, orNobodys }: Omit<Proof, "id">, value: StripeObject): Promise<boolean> {
    const holder = holderOf(object, value);
    if (holder !== undefined) return holder === this.customer;
    const [field, parent] = parentsOf(object).find(([name]) => value[name]) ?? [];
    if (!field || !parent) return orNobodys && value.object === object;
    const next = value[field];
    const above = { object: parent, orNobodys: false };
    return isObject(next) ? this.provesValue(above, next) : this.proves({ ...above, id: String(next) });
  }

  /** Whether all items of a list may be shown. Those that need a look-up get it side by side. */
  async provesItems(object: string, items: readonly unknown[]): Promise<boolean> {
    const proof = proofToRead({ object, id: "" });
    return allTrue(items.map(async (item) => isObject(item) && this.provesValue(proof, item)));
  }

  provesAll(proofs: readonly Proof[]): Promise<boolean> {
    return allTrue(proofs.map((proof) => this.proves(proof)));
  }

  /** Whether any object in an answer, expanded or embedded, says that it is another customer's or a guest's. */
  holdsForeign(value: unknown): boolean {
    if (!isObject(value)) return false;
    if (typeof value.object === "string") {
      const holder = holderOf(value.object, value);
      if (holder === undefined ? isGuest(value.object, value) : holder !== this.customer) return true;
    }
    return Object.entries(value).some(([field, child]) => !isMetadata(field) && this.holdsForeign(child));
  }
}

/** Ends at the first failure, so that a refused request does not wait for the rest of its look-ups. */
function allTrue(checks: readonly Promise<boolean>[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    Promise.all(checks.map(async (check) => (await check) || resolve(false))).then(() => resolve(true), reject);
  });
}
