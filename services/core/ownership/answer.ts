// Confines what comes back.
import type { Expansion } from "../catalog/expansions.ts";
import { findResource } from "../catalog/operations.ts";
import { HANGING_OBJECTS, isOwned, SHARED_OBJECTS } from "../catalog/owners.ts";
import type { Route } from "../catalog/routes.ts";
import { isObject } from "../objects/object.ts";
import type { Refusal } from "../refusal.ts";
import { unprovable } from "./confinement.ts";
import { holdsForeign, type Proof, proofsBehind } from "./proofs.ts";

/** Every object on the way is judged, so what lies beyond one that hangs from the customer's must pass as well. */
export function confineExpansion(expansion: Expansion | undefined): Refusal | undefined {
  if (expansion?.unknown) return unprovable("an expansion that this proxy does not know");
  const stray = [...(expansion?.objects ?? [])].find(
    (object) => findResource(object) && !isOwned(object) && !SHARED_OBJECTS.has(object) && !HANGING_OBJECTS.has(object),
  );
  return stray === undefined ? undefined : unprovable(`an expanded ${stray}`);
}

export interface Confined {
  customer: string;
  route: Route;
  provedByAnswer: Proof | undefined;
}

/**
 * A read is shown only if all that it returns is the customer's, and any answer only if none of it is another's. This
 * gives what must still be proved for that, or undefined if the answer may not be shown.
 */
export function proofsToShow(
  { customer, route, provedByAnswer }: Confined,
  status: number,
  value: unknown,
): Proof[] | undefined {
  if (holdsForeign(customer, value)) return undefined;
  if (provedByAnswer && status < 500 && status !== 429) {
    if (status < 300) return proofsBehind(customer, provedByAnswer.object, [value]);
    // An error could tell an object that exists from one that does not, so it too is shown to the owner only.
    return status === 404 ? undefined : [provedByAnswer];
  }
  // Parts, and all that is listed beneath an id, were proved with their parent.
  const { list, returns } = route.operation;
  const listsOwned = list && route.ids.length === 0 && isOwned(returns) && findResource(returns);
  return listsOwned && isObject(value) && Array.isArray(value.data) ? proofsBehind(customer, returns, value.data) : [];
}
