// Confines what comes back.
import type { Expansion } from "../catalog/expansions.ts";
import { resourceOf } from "../catalog/operations.ts";
import { HANGING_OBJECTS, isOwned, SHARED_OBJECTS } from "../catalog/owners.ts";
import { isObject } from "../objects/object.ts";
import type { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { type Confinement, unprovable } from "./confinement.ts";
import type { Ownership } from "./ownership.ts";

/** Every object on the way is judged, so what lies beyond one that hangs from the customer's must pass as well. */
export function confineExpansion(expansion: Expansion | undefined): Refusal | undefined {
  if (expansion?.unknown) return unprovable("an expansion that this proxy does not know");
  const stray = [...(expansion?.objects ?? [])].find(
    (object) => resourceOf(object) && !isOwned(object) && !SHARED_OBJECTS.has(object) && !HANGING_OBJECTS.has(object),
  );
  return stray === undefined ? undefined : unprovable(`an expanded ${stray}`);
}

/** A read is shown only if all that it returns is the customer's, and any answer only if none of it is another's. */
export async function mayShow(
  ownership: Ownership,
  { operation, ids }: StripeRequest,
  { provedByAnswer }: Confinement,
  status: number,
  value: unknown,
): Promise<boolean> {
  if (ownership.holdsForeign(value)) return false;
  if (provedByAnswer && status < 500 && status !== 429) {
    if (status < 300) return isObject(value) && ownership.provesValue(provedByAnswer, value);
    // An error could tell an object that exists from one that does not, so it too is shown to the owner only.
    return status !== 404 && ownership.proves(provedByAnswer);
  }
  // Parts, and all that is listed beneath an id, were proved with their parent.
  const listsOwned = operation.list && ids.length === 0 && isOwned(operation.returns) && resourceOf(operation.returns);
  if (!listsOwned || !isObject(value) || !Array.isArray(value.data)) return true;
  return ownership.provesItems(operation.returns, value.data);
}
