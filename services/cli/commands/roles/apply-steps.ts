import { ConnectError } from "@connectrpc/connect";
import pLimit from "p-limit";
import type { Clients, Propagation } from "../../../client/client.ts";
import { CALLS_AT_ONCE, type Step } from "./plan.ts";

async function applyStep({ roles }: Clients, step: Step): Promise<Propagation | undefined> {
  const { action, role } = step;
  // Either call fails if the role has changed since the plan was made.
  if (action === "delete") return (await roles.deleteRole({ id: role.id, expectedVersion: role.version })).propagation;
  const expectedVersion = action === "update" ? step.version : 0n;
  return (await roles.putRole({ role, expectedVersion })).propagation;
}

/** A proxy may serve this step's role without the change for good, whatever it does with a later step's. */
const hasNoEnd = (propagation: Propagation | undefined): boolean =>
  Boolean(propagation?.unconfirmedProxies && !propagation.effectiveTime);

/**
 * The last step runs alone, so that its propagation covers every earlier one that has an end. Deletions run only after
 * all else succeeded.
 */
export async function applySteps(clients: Clients, steps: readonly Step[]): Promise<Propagation | undefined> {
  const earlier = steps.slice(0, -1);
  const rounds = [
    earlier.filter(({ action }) => action !== "delete"),
    earlier.filter(({ action }) => action === "delete"),
  ];
  const limit = pLimit(CALLS_AT_ONCE);
  let done = 0;
  let failure: { id: string; error: unknown } | undefined;
  let propagation: Propagation | undefined;
  async function attempt(step: Step): Promise<void> {
    if (failure) return;
    try {
      const reached = await applyStep(clients, step);
      if (!hasNoEnd(propagation)) propagation = reached;
      done++;
    } catch (error) {
      failure ??= { id: step.role.id, error };
    }
  }
  for (const round of [...rounds, steps.slice(-1)]) await Promise.all(round.map((step) => limit(attempt, step)));
  if (!failure) return propagation;
  throw new Error(
    `${done} of ${steps.length} changes were made, and '${failure.id}' failed: ${ConnectError.from(failure.error).rawMessage} Run this again to see what is left.`,
  );
}
