// Confines what a request acts on: the object in its path, or the list or new object that it is about.
import {
  ANCHORS,
  ATTACH,
  COPIES,
  DETACH,
  IN_PLACE_OF_CUSTOMER,
  MAKE_UNATTACHED,
} from "../catalog/customer-operations.ts";
import { findResource, type Operation, objectPath } from "../catalog/operations.ts";
import { CUSTOMER_HASHES, isOwned, parentFields, SHARED_OBJECTS, SHARED_UNLESS_OWNED } from "../catalog/owners.ts";
import { referencesInPath } from "../catalog/routes.ts";
import type { Refusal } from "../refusal.ts";
import { parameterValues } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Addition } from "../request/rewrite.ts";
import { type Confinement, unprovable } from "./confinement.ts";
import { NOT_OWNED } from "./ownership.ts";
import { proofToRead } from "./proofs.ts";
import { bindableIn } from "./references.ts";

const customerParameter = (id: string): Addition => ({ path: ["customer"], value: id });

/** The parameters that have a value, and are near enough to the top to say what a request is about. */
function givenIn({ parameters }: StripeRequest): Map<string, string> {
  const given = new Map<string, string>();
  for (const { name, value } of parameters.items)
    if (name.path.length <= 2 && value !== "") given.set(name.full, value);
  return given;
}

function confinePath(id: string, request: StripeRequest, plan: Confinement): Refusal | undefined {
  const { operation, method, headers } = request;
  const [root, ...beneath] = referencesInPath(request);
  if (!root || SHARED_OBJECTS.has(root.object)) {
    if (operation.access !== "read") return unprovable("a change to an object that all customers share");
    // What is listed beneath it may be each customer's own, as a meter's usage is.
    if (operation.parameters.has("customer") && !givenIn(request).has("customer"))
      plan.additions.push(customerParameter(id));
    return undefined;
  }
  if (!isOwned(root.object)) return unprovable(operation.name);
  if (root.object === "customer") {
    if (root.id !== id) return NOT_OWNED;
  } else if (method === "GET" && operation.returns === root.object && beneath.length === 0) {
    plan.provedByAnswer = proofToRead(root);
  } else {
    const attaches = operation.name === ATTACH;
    const mayBeRetry = operation.name === DETACH && Boolean(headers.idempotencyKey);
    plan.proofs.push({ ...root, orNobodys: (attaches || mayBeRetry) && bindableIn(root.id) !== undefined });
    if (attaches && !givenIn(request).has("customer")) plan.additions.push(customerParameter(id));
  }
  // Stripe finds a part only within its parent; an object with a life of its own is proved all the same.
  for (const part of beneath)
    if (isOwned(part.object) && objectPath(part.object, "id")) plan.proofs.push({ ...part, orNobodys: false });
  return undefined;
}

/** The object that an operation's resource is about, where the operation returns only a part of it. */
const isAboutOwned = ({ returns, resource }: Operation): boolean =>
  isOwned(returns) || (!findResource(returns) && isOwned(resource.replace(/s$/, "")));

/** As `owner[customer]` does for a tax id, unless `owner[type]` would have Stripe read another field. */
function namesOwner({ returns, references }: Operation, given: ReadonlyMap<string, string>): boolean {
  return (CUSTOMER_HASHES.get(returns) ?? []).some(
    (hash) =>
      Object.hasOwn(references, `${hash}[customer]`) &&
      given.has(`${hash}[customer]`) &&
      (given.get(`${hash}[type]`) ?? "customer") === "customer",
  );
}

function addCustomer(id: string, { operation, parameters }: StripeRequest, plan: Confinement): Refusal | undefined {
  const rival = IN_PLACE_OF_CUSTOMER.find(
    ({ on, parameter }) =>
      on === operation.name && parameters.items.some(({ name, value }) => name.root === parameter && value !== ""),
  );
  if (rival)
    return rival.harmless
      ? undefined
      : unprovable(
          `a request with \`${rival.parameter}\``,
          "Leave that out: the proxy adds `customer`, and Stripe does not accept both.",
        );

  // With `customer`, Stripe finds none of those that are open to all.
  const finder = operation.list ? SHARED_UNLESS_OWNED.get(operation.returns) : undefined;
  const typed = finder && parameterValues(parameters.items, finder)[0];
  if (typed) {
    const path = `${operation.path}?limit=100&${finder}=${encodeURIComponent(typed)}`;
    plan.openList = { path, otherwise: customerParameter(id) };
  } else plan.additions.push(customerParameter(id));
  return undefined;
}

/** A list or a creation stays within a parent or an owner that it names, or else is given the customer. */
function confineCollection(id: string, request: StripeRequest, plan: Confinement): Refusal | undefined {
  const { operation } = request;
  if (SHARED_OBJECTS.has(operation.returns) && operation.access === "read") return undefined;
  const given = givenIn(request);
  if (MAKE_UNATTACHED.has(operation.route) || namesOwner(operation, given)) return undefined;
  const known = [...given.keys()].filter((name) => Object.hasOwn(operation.references, name));
  const anchored = known.some((name) => ANCHORS.has(name)) && isAboutOwned(operation);
  const takesCustomer = operation.parameters.has("customer") && operation.action !== "search";
  const hangs = parentFields(operation.returns).length > 0;
  if (known.some((name) => COPIES.has(name)) || (anchored && (hangs || !takesCustomer))) return undefined;
  if (!takesCustomer || (hangs && findResource(operation.returns) && !given.has("customer")))
    return unprovable(`${operation.name}${hangs ? " without its parent object" : ""}`);
  return given.has("customer") ? undefined : addCustomer(id, request, plan);
}

export function confineTarget(id: string, request: StripeRequest, plan: Confinement): Refusal | undefined {
  return (request.ids.length > 0 ? confinePath : confineCollection)(id, request, plan);
}
