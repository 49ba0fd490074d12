// Requests that may share a budget are approved one at a time, across control planes, so that each approval sees the
// room that the one before it took. Only the approver's warning rests on this: a data plane enforces the budget.
import { setTimeout as sleep } from "node:timers/promises";
import { budgetOwners, type Credential, roleOrRootId } from "../../core/credential/credential.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { Reservation } from "../../store/ports/counters.ts";
import type { Plane } from "../context.ts";

/** A turn ends by itself after this, in case its control plane has stopped. */
const TURN_MS = 5 * SECOND_MS;
const MAX_WAIT_MS = 2 * TURN_MS;
const RETRY_MS = 25;

/** A turn is the one place on a meter. Returns undefined if none came in time. */
async function takeTurn({ store }: Plane, credential: Credential): Promise<Reservation | undefined> {
  const charge = { key: `${roleOrRootId(credential)}:approving`, limit: 1, amount: 1, windowMs: TURN_MS };
  for (const endMs = performance.now() + MAX_WAIT_MS; performance.now() < endMs; await sleep(RETRY_MS)) {
    const result = await store.counters.reserve([charge], undefined, { evenIfFull: true });
    if ("slots" in result) return result;
  }
  return undefined;
}

export async function inTurn<Result>(
  plane: Plane,
  credential: Credential,
  work: () => Promise<Result>,
): Promise<Result> {
  const turn = budgetOwners(credential).length > 0 && (await takeTurn(plane, credential));
  try {
    return await work();
  } finally {
    // The decision stands even if this fails.
    if (turn) await plane.store.counters.release(turn).catch(() => {});
  }
}
