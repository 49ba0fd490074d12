// Confines the objects that a request names in its parameters.
import { ANCHORS, MAKE_UNATTACHED, OLDER_REFERENCES } from "../catalog/customer-operations.ts";
import { OPERATIONS, type Operation, objectPath } from "../catalog/operations.ts";
import {
  BINDABLE_PREFIXES,
  isOwned,
  NEUTRAL_OBJECTS,
  SHARED_OBJECTS,
  SHARED_UNLESS_OWNED,
  SOURCE_OBJECTS,
} from "../catalog/owners.ts";
import { Refusal } from "../refusal.ts";
import { isExpansion, type Parameter, type ParameterName } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";
import { type Confinement, unprovable } from "./confinement.ts";
import { NOT_OWNED } from "./ownership.ts";
import type { Proof } from "./proofs.ts";

const LOOKS_LIKE_ID = /^\s*[a-z]{2,12}_\w+\s*$/;

/** Each proof is a call to Stripe, whose rate limit all credentials share. */
const MAX_PROOFS = 25;

/** The object that an id stands for, if it is one that exists before it has a customer. */
export const bindableIn = (id: string): string | undefined => BINDABLE_PREFIXES.get(id.split("_", 1)[0] as string);

/** For each operation, the objects that its nested parameters name, by their last name and then their first. */
const NESTED_REFERENCES = new Map(
  OPERATIONS.map((operation) => {
    const byLast = new Map<string, Map<string, string>>();
    for (const [shape, object] of Object.entries(operation.references).reverse()) {
      const [, root, last] = /^(\w+).*\[(\w+)\]$/.exec(shape) ?? [];
      if (root && last) byLast.set(last, (byLast.get(last) ?? new Map<string, string>()).set(root, object));
    }
    return [operation, byLast];
  }),
);

/** By its first and last name alone, so that an oddly spelt index between them (`items[-1][id]`) hides nothing. */
function objectNamedBy(operation: Operation, { shape, root, last }: ParameterName): string | undefined {
  const { references } = operation;
  if (Object.hasOwn(references, shape)) return references[shape];
  if (!operation.parameters.has(root)) return OLDER_REFERENCES.get(shape);
  return NESTED_REFERENCES.get(operation)?.get(last)?.get(root);
}

/** Whether the request takes this object into the customer's own, rather than showing or copying it. */
function binds(operation: Operation, { full }: ParameterName, bindable: string | undefined): boolean {
  if (!bindable || operation.access === "read" || ANCHORS.has(full)) return false;
  // What is made has no customer either, so it may use up a token, and may clone nothing but the customer's.
  return bindable === "token" || !MAKE_UNATTACHED.has(operation.route);
}

function toProof(operation: Operation, declared: string, { name, value: id }: Parameter): Proof {
  const bindable = bindableIn(id);
  // A `source` may be a token, a source or a saved card, and only its id tells which.
  const object = SOURCE_OBJECTS.has(declared) ? (bindable ?? declared) : declared;
  return { object, id, orNobodys: SHARED_UNLESS_OWNED.has(object) || binds(operation, name, bindable) };
}

/** The object that a parameter names, if it must be proved the customer's. */
function proofIn(id: string, operation: Operation, parameter: Parameter): Proof | Refusal | undefined {
  const { name, value } = parameter;
  if (name.isFreeText || isExpansion(name)) return undefined;
  if (name.last === "customer_account") return unprovable("`customer_account`");
  if (name.last === "customer") return value === id ? undefined : NOT_OWNED;

  const object = objectNamedBy(operation, name);
  if (object === undefined) {
    const isKnown = operation.parameters.has(name.root) || SHARED_OBJECTS.has(name.root);
    return !isKnown && LOOKS_LIKE_ID.test(value) ? unprovable(`the unknown parameter ${quote(name.full)}`) : undefined;
  }
  if (value === "" || SHARED_OBJECTS.has(object) || NEUTRAL_OBJECTS.has(object)) return undefined;
  // Stripe reads the cursor within the list, which is confined; where it can be proved as well, it is.
  if (operation.list && object === operation.returns && !(isOwned(object) && objectPath(object, "id")))
    return undefined;
  return isOwned(object) ? toProof(operation, object, parameter) : unprovable(`the ${object} in ${quote(name.full)}`);
}

export function confineReferences(id: string, request: StripeRequest, { proofs }: Confinement): Refusal | undefined {
  for (const parameter of request.parameters.items) {
    const found = proofIn(id, request.operation, parameter);
    if (found instanceof Refusal) return found;
    if (!found) continue;
    const same = proofs.find((proof) => proof.id === found.id && proof.object === found.object);
    if (same) same.orNobodys &&= found.orNobodys;
    else if (proofs.push(found) > MAX_PROOFS) return unprovable(`a request that names over ${MAX_PROOFS} objects`);
  }
  return undefined;
}
