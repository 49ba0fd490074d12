import { isFreeText } from "../../catalog/free-text.ts";
import { isUnknown, type Operation, pathOf, resourceOf } from "../../catalog/operations.ts";
import { ANCHORS, COPIES, isOwned, NEUTRAL_OBJECTS, parentsOf, SHARED_OBJECTS } from "../../catalog/owners.ts";
import { objectsInPath } from "../../catalog/routes.ts";
import { FieldError, WiderThanParent } from "../../field-error.ts";
import { NOT_OWNED, type Reference } from "../../ownership/ownership.ts";
import { Refusal } from "../../refusal.ts";
import { isExpansion, type Parameter, type ParameterName } from "../../request/parameters.ts";
import type { StripeRequest } from "../../request/request.ts";
import { quote } from "../../text.ts";
import { type Plan, type Restriction, uncheckedRoute } from "../restriction.ts";

const FIELD = "policy.customer";
const LOOKS_LIKE_ID = /^\s*[a-z]{2,12}_\w+\s*$/;

/** Each proof is a call to Stripe, whose rate limit all credentials share. */
const MAX_PROOFS = 25;

const unprovable = (what: string): Refusal =>
  new Refusal(
    "customer_not_allowed",
    `The credential is confined to one customer, and ${what} cannot be confined to it.`,
  );

function checkExpansion({ expansion }: Plan): Refusal | undefined {
  if (expansion?.unknown) return unprovable("an expansion that this proxy does not know");
  const stray = [...(expansion?.objects ?? [])].find(
    (object) => resourceOf(object) && !isOwned(object) && !SHARED_OBJECTS.has(object),
  );
  return stray === undefined ? undefined : unprovable(`an expanded ${stray}`);
}

/** By its first and last name alone, so that an oddly spelt index between them (`items[-1][id]`) hides nothing. */
function objectNamedBy({ references }: Operation, { shape, root, last }: ParameterName): string | undefined {
  const known = Object.hasOwn(references, shape)
    ? shape
    : Object.keys(references).find((each) => each.startsWith(`${root}[`) && each.endsWith(`[${last}]`));
  return known && references[known];
}

/** The object that a parameter names, if it must be proved the customer's. */
function referenceIn(id: string, operation: Operation, { name, value }: Parameter): Reference | Refusal | undefined {
  if (isFreeText(name.path) || isExpansion(name)) return undefined;
  if (name.last === "customer_account") return unprovable("`customer_account`");
  if (name.last === "customer") return value === id ? undefined : NOT_OWNED;

  const object = objectNamedBy(operation, name);
  if (object === undefined) {
    const isKnown = operation.parameters.has(name.root) || SHARED_OBJECTS.has(name.root);
    return !isKnown && LOOKS_LIKE_ID.test(value) ? unprovable(`the unknown parameter ${quote(name.full)}`) : undefined;
  }
  if (value === "" || SHARED_OBJECTS.has(object) || NEUTRAL_OBJECTS.has(object)) return undefined;
  // Stripe reads the cursor within the list, which is confined; where it can be proved as well, it is.
  if (operation.list && object === operation.returns && !(isOwned(object) && pathOf(object, "id"))) return undefined;
  return isOwned(object) ? { object, id: value } : unprovable(`the ${object} in ${quote(name.full)}`);
}

function checkParameters(id: string, { operation, parameters }: StripeRequest, { proofs }: Plan): Refusal | undefined {
  for (const parameter of parameters.items) {
    const found = referenceIn(id, operation, parameter);
    if (found instanceof Refusal) return found;
    if (found && !proofs.some((proof) => proof.id === found.id && proof.object === found.object)) proofs.push(found);
    if (proofs.length > MAX_PROOFS) return unprovable(`a request that names over ${MAX_PROOFS} objects`);
  }
  return undefined;
}

function checkPath(id: string, { operation, ids, method }: StripeRequest, plan: Plan): Refusal | undefined {
  const [root, ...beneath] = objectsInPath(operation).map((object, index) => ({ object, id: ids[index] as string }));
  if (!root || SHARED_OBJECTS.has(root.object))
    return operation.access === "read" ? undefined : unprovable("a change to the price list");
  if (!isOwned(root.object)) return unprovable(operation.name);
  if (root.object === "customer") {
    if (root.id !== id) return NOT_OWNED;
  } else if (method === "GET" && operation.returns === root.object && beneath.length === 0) {
    plan.provedByAnswer = root;
  } else {
    plan.proofs.push(root);
  }
  // Stripe finds a part only within its parent; an object with a life of its own is proved all the same.
  plan.proofs.push(...beneath.filter(({ object }) => isOwned(object) && pathOf(object, "id")));
  return undefined;
}

/** The object that an operation's resource is about, where the operation returns only a part of it. */
const isAboutOwned = ({ returns, resource }: Operation): boolean =>
  isOwned(returns) || (!resourceOf(returns) && isOwned(resource.replace(/s$/, "")));

/** A list or a creation stays within a parent that it names, or else is given the customer. */
function checkCollection(id: string, { operation, parameters }: StripeRequest, plan: Plan): Refusal | undefined {
  if (SHARED_OBJECTS.has(operation.returns) && operation.access === "read") return undefined;
  const given = parameters.items.filter(({ value }) => value !== "").map(({ name }) => name.full);
  const known = given.filter((name) => Object.hasOwn(operation.references, name));
  const anchored = known.some((name) => ANCHORS.has(name)) && isAboutOwned(operation);
  const takesCustomer = operation.parameters.has("customer") && operation.action !== "search";
  const hangs = parentsOf(operation.returns).length > 0;
  if (known.some((name) => COPIES.has(name)) || (anchored && (hangs || !takesCustomer))) return undefined;
  if (!takesCustomer || (hangs && resourceOf(operation.returns) && !given.includes("customer")))
    return unprovable(`${operation.name}${hangs ? " without its parent object" : ""}`);
  if (!given.includes("customer")) plan.additions.push({ path: ["customer"], value: id });
  return undefined;
}

export const customer: Restriction = {
  validate(policy) {
    if (policy.customer !== "" && !/^cus_\w{1,100}$/.test(policy.customer.trim()))
      throw new FieldError(FIELD, `${quote(policy.customer)} is not a cus_… id.`);
    policy.customer = policy.customer.trim();
  },

  inherit(child, parent) {
    child.customer ||= parent.customer;
    if (parent.customer && child.customer !== parent.customer)
      throw new WiderThanParent(FIELD, "the parent is confined to another customer.");
  },

  compile({ customer: id }) {
    if (id === "") return undefined;
    return (request, plan) => {
      if (isUnknown(request.operation)) return uncheckedRoute("customer");
      const checkTarget = request.ids.length > 0 ? checkPath : checkCollection;
      return checkTarget(id, request, plan) ?? checkParameters(id, request, plan) ?? checkExpansion(plan);
    };
  },
};
