// Removes the counters of deleted roles: budgets, each customer's part of them, the rate limit and usage. A deleted
// role's uid is revoked for good, so nothing reads them again. They can come back, from a request that was in flight,
// a proxy that refills the store, or a backup. That is why this is a sweep, and not a step of the deletion.
import { ROLE_PREFIX } from "../../core/credential/id.ts";
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { FailureLog } from "../../store/failure-log.ts";
import type { Plane } from "../context.ts";

/** Sweeps each hour, and a few seconds after a role is deleted. Returns the function that stops it. */
export function sweepRoleCounters({ gate, store, clock, log }: Plane): () => Promise<void> {
  const { roles, revocations } = gate.state;
  const failures = new FailureLog(log, "removing the counters of deleted roles");
  let deletedCount = 0;
  let dueAtMs = 0;
  let sweeping: Promise<void> | undefined;

  async function sweep(): Promise<void> {
    dueAtMs = clock() + HOUR_MS;
    const removal = store.counters.removeWhere(ROLE_PREFIX, (key) => revocations.has(key.slice(0, key.indexOf(":"))));
    if (!(await failures.attempt(removal))) dueAtMs = clock() + MINUTE_MS;
    sweeping = undefined;
  }

  const timer = setInterval(() => {
    if (roles.size === 0 || sweeping) return;
    // Proxies may not have stored the role's last usage yet.
    if (deletedCount !== roles.size - roles.count) dueAtMs = clock() + USAGE_SETTLED_MS;
    deletedCount = roles.size - roles.count;
    if (clock() >= dueAtMs) sweeping = sweep();
  }, SECOND_MS);

  return async () => {
    clearInterval(timer);
    await sweeping;
  };
}
