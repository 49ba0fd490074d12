import type { Operation } from "../catalog/operations.ts";
import type { Objects } from "../objects/object.ts";
import type { Addition } from "../request/rewrite.ts";
import type { Confinement } from "./confinement.ts";
import { proofsBehind } from "./holder.ts";
import type { Ownership } from "./ownership.ts";

/** What to add to the request. A list that would find another customer's object is narrowed, and not refused. */
export async function additionsAfterLookUp(
  { returns }: Operation,
  { additions, openList }: Confinement,
  ownership: Ownership,
  objects: Objects,
): Promise<readonly Addition[]> {
  if (!openList) return additions;
  const { data, has_more: hasMore } = (await objects.read(openList.path)) ?? {};
  const isOpen =
    Array.isArray(data) && !hasMore && (await ownership.provesAll(proofsBehind(ownership.customer, returns, data)));
  return isOpen ? additions : [...additions, openList.otherwise];
}
