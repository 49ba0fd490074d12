import type { Operation } from "../catalog/operations.ts";
import type { ObjectReader } from "../objects/known.ts";
import type { Addition } from "../request/rewrite.ts";
import type { Confinement } from "./confinement.ts";
import { anyProofFails } from "./ownership.ts";
import { proofsBehind } from "./proofs.ts";

/** What to add to the request. A list that would find another customer's object is narrowed, and not refused. */
export function resolveAdditions(
  customer: string,
  { returns }: Operation,
  { additions, openList }: Confinement,
  objects: ObjectReader,
): readonly Addition[] {
  if (!openList) return additions;
  const { data, has_more: hasMore } = objects.read(openList.path) ?? {};
  const proofs = Array.isArray(data) && !hasMore ? proofsBehind(customer, returns, data) : undefined;
  return proofs && !anyProofFails(customer, proofs, objects) ? additions : [...additions, openList.otherwise];
}
