// Which customer an object belongs to, going by the object's own fields.
import { isMetadata } from "../catalog/free-text.ts";
import { CUSTOMER_HASHES, isOwned, MAY_BE_UNATTACHED, parentFields, SHARED_UNLESS_OWNED } from "../catalog/owners.ts";
import { isObject, type Reference, referencedId, type StripeObject } from "../objects/object.ts";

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

/** The customer that an object itself names, or the account that stands in for one. */
export function namedCustomer(object: string, value: StripeObject): unknown {
  if (object === "customer") return value.id ?? "unknown";
  for (const hash of [value, ...(CUSTOMER_HASHES.get(object) ?? []).map((field) => value[field])]) {
    const named = isObject(hash) && (hash.customer || hash.customer_account);
    if (named) return referencedId(named) ?? "unknown";
  }
  return undefined;
}

export const findParent = (object: string, value: StripeObject): [field: string, object: string] | undefined =>
  parentFields(object).find(([field]) => value[field]);

/** Whether an object is the customer's. If it names no customer, returns the parent to prove in its place. */
export function checkOwner(
  customer: string,
  { object, orNobodys }: Omit<Proof, "id">,
  value: unknown,
): boolean | Proof {
  if (!isObject(value)) return false;
  const named = namedCustomer(object, value);
  if (named !== undefined) return named === customer;
  const [field, parent] = findParent(object, value) ?? [];
  if (!field || !parent) return orNobodys && value.object === object;
  const above = { object: parent, orNobodys: false };
  return isObject(value[field]) ? checkOwner(customer, above, value[field]) : { ...above, id: String(value[field]) };
}

/** The parents that must still be proved before these objects are shown. Returns undefined if one may not be. */
export function proofsBehind(customer: string, object: string, values: readonly unknown[]): Proof[] | undefined {
  const proofs = new Map<string, Proof>();
  for (const value of values) {
    const result = checkOwner(customer, proofToRead({ object, id: "" }), value);
    if (result === false) return undefined;
    if (result !== true) proofs.set(`${result.object} ${result.id}`, result);
  }
  return [...proofs.values()];
}

/** A charge that a transfer made is the seller's side of a payment, and has no customer whoever paid. */
function isGuest(object: string, { customer, source_transfer: transfer }: StripeObject): boolean {
  if (transfer) return false;
  return customer === null && isOwned(object) && parentFields(object).length === 0 && !MAY_BE_UNATTACHED.has(object);
}

/** Whether any object in an answer, expanded or embedded, says that it is another customer's or a guest's. */
export function holdsForeign(customer: string, value: unknown): boolean {
  if (!isObject(value)) return false;
  if (typeof value.object === "string") {
    const named = namedCustomer(value.object, value);
    if (named === undefined ? isGuest(value.object, value) : named !== customer) return true;
  }
  return Object.entries(value).some(([field, child]) => !isMetadata(field) && holdsForeign(customer, child));
}
