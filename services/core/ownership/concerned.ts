// Finds the customers whom a request concerns, by the same fields that prove an object to be a customer's.
import { ANCHORS, COPIES } from "../catalog/customer-operations.ts";
import { GUEST_PAYMENTS, isOwned } from "../catalog/owners.ts";
import { referencesInPath } from "../catalog/routes.ts";
import type { ObjectReader } from "../objects/known.ts";
import { type Reference, referencedId } from "../objects/object.ts";
import type { StripeRequest } from "../request/request.ts";
import { findParent, namedCustomer } from "./proofs.ts";

/** The object exists, and is nobody's. */
const NOBODY = null;

/** Its customer's id, or its own if it is a guest's payment. Undefined if it is not found. */
function findOwner({ object, id }: Reference, objects: ObjectReader): unknown {
  if (object === "customer") return id;
  const value = objects.retrieve({ object, id }, (facts) => Boolean(facts.customer || findParent(object, facts)));
  if (!value) return undefined;
  const named = namedCustomer(object, value);
  if (named !== undefined) return named;
  const [field, parent] = findParent(object, value) ?? [];
  if (field && parent) return findOwner({ object: parent, id: String(referencedId(value[field])) }, objects);
  // A charge and its payment intent are one payment.
  return GUEST_PAYMENTS.has(object) ? (referencedId(value.payment_intent) ?? value.id) : NOBODY;
}

/** The object that the request acts on, and those that say whose a new one is. */
function findTargets(request: StripeRequest): Reference[] {
  const { operation, parameters } = request;
  const named = parameters.items.flatMap(({ name, value }) => {
    const object = Object.hasOwn(operation.references, name.shape) ? operation.references[name.shape] : undefined;
    const saysWhose = object === "customer" || ANCHORS.has(name.full) || COPIES.has(name.full);
    return object && saysWhose && value !== "" ? { object, id: value } : [];
  });
  return [...referencesInPath(request).slice(0, 1), ...named].filter(({ object }) => isOwned(object));
}

/** Their ids, as far as they can be found: the list may be empty, and an item that is no string was not found. */
export function findCustomers(request: StripeRequest, objects: ObjectReader): unknown[] | "new guest" {
  const { operation, parameters, ids } = request;
  // An account can stand in for a customer, under a second name.
  if (parameters.items.some(({ name, value }) => name.last === "customer_account" && !name.isFreeText && value !== ""))
    return [];
  const targets = findTargets(request);
  const makesPayment = operation.access === "write" && ids.length === 0 && GUEST_PAYMENTS.has(operation.returns);
  if (targets.length === 0 && makesPayment) return "new guest";
  return targets.map((target) => findOwner(target, objects)).filter((owner) => owner !== NOBODY);
}
