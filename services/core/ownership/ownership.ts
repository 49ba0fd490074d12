import { isMetadata } from "../catalog/free-text.ts";
import { pathBeneath, pathOf } from "../catalog/operations.ts";
import { isOwned, MAY_BE_UNATTACHED, parentsOf, SOURCE_OBJECTS } from "../catalog/owners.ts";
import { Refusal } from "../refusal.ts";

export type StripeObject = Record<string, unknown>;

/** Reads one object from Stripe. Nothing, if it does not exist. */
export type ReadObject = (path: string) => Promise<StripeObject | undefined>;

export interface Reference {
  object: string;
  id: string;
}

/** The one answer for another customer's object, a guest's, and one that does not exist. */
export const NOT_OWNED = new Refusal(
  "customer_not_allowed",
  "The request names an object that does not exist or is not this credential's customer's.",
);

export const isObject = (value: unknown): value is StripeObject => typeof value === "object" && value !== null;
const idOf = (value: unknown): unknown => (isObject(value) ? value.id : value);

function isGuest(object: string, { customer }: StripeObject): boolean {
  return customer === null && isOwned(object) && parentsOf(object).length === 0 && !MAY_BE_UNATTACHED.has(object);
}

/** Proves that objects are one customer's. Whatever cannot be proved is not. */
export class Ownership {
  constructor(
    private readonly customer: string,
    private readonly read: ReadObject,
  ) {}

  async owns({ object, id }: Reference): Promise<boolean> {
    if (object === "customer") return id === this.customer;
    const path = SOURCE_OBJECTS.has(object)
      ? pathBeneath(`/v1/customers/${this.customer}/sources/`, id)
      : pathOf(object, id);
    const found = path && (await this.read(path));
    return isObject(found) && this.ownsValue(object, found);
  }

  /** By its own `customer`, or else through the first parent that it has. */
  async ownsValue(object: string, value: StripeObject): Promise<boolean> {
    if (object === "customer") return value.id === this.customer;
    if (value.customer) return idOf(value.customer) === this.customer;
    if (value.customer_account || !isOwned(object)) return false;
    const [field, parent] = parentsOf(object).find(([name]) => value[name]) ?? [];
    if (!field || !parent) return false;
    const next = value[field];
    return isObject(next) ? this.ownsValue(parent, next) : this.owns({ object: parent, id: String(next) });
  }

  /** Whether any object in an answer, expanded or embedded, says that it is another customer's or a guest's. */
  holdsForeign(value: unknown): boolean {
    if (!isObject(value)) return false;
    if (typeof value.object === "string") {
      const owner = value.object === "customer" ? value.id : idOf(value.customer);
      if (owner ? owner !== this.customer : value.customer_account || isGuest(value.object, value)) return true;
    }
    return Object.entries(value).some(([field, child]) => !isMetadata(field) && this.holdsForeign(child));
  }
}
