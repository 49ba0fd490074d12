// Removes the counters of deleted roles: budgets, each customer's part of them, the rate limit and usage. A deleted
// role's uid is revoked for good, so nothing reads them again. They can come back, from a request that was in flight,
// a proxy that refills the store, or a backup. That is why this is a sweep, and not a step of the deletion.
// The counters and findings of a shadow that was changed or dropped go in the same way.
import { ROLE_PREFIX } from "../../core/credential/id.ts";
import { parseShadowKey } from "../../core/roles/live-role.ts";
import { roleByUid } from "../../core/state/kinds/role.ts";
import { HOUR_MS, MINUTE_MS } from "../../core/time.ts";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { Periodic } from "../../runtime/periodic.ts";
import type { Plane } from "../context.ts";

/** Sweeps each hour, and a few seconds after a role or a shadow ends. Returns the function that stops it. */
export function sweepRoleCounters({ gate, store, clock, log }: Plane): () => Promise<void> {
  const { roles, revocations } = gate.state;
  let seen = { changes: 0, deletedCount: 0, shadows: new Set<string>() };
  let dueAtMs = 0;

  function isObsolete(key: string): boolean {
    const shadow = parseShadowKey(key);
    const { stored, role } = (shadow && roleByUid(gate.state, shadow.uid)) ?? {};
    // A shadow that is newer than the role in memory has only just begun.
    const hasEnded =
      shadow && role && shadow.version <= role.version && shadow.version !== Number(stored?.shadowVersion);
    return hasEnded || revocations.has(key.slice(0, key.indexOf(":")));
  }

  /** Whether a role or a shadow has ended since the last call. */
  function noticeEnds(): boolean {
    if (seen.changes === roles.changes) return false;
    const before = seen;
    const shadows = new Set(roles.values().flatMap(({ shadow }) => shadow?.uid ?? []));
    seen = { changes: roles.changes, deletedCount: roles.size - roles.count, shadows };
    return before.deletedCount !== seen.deletedCount || [...before.shadows].some((uid) => !shadows.has(uid));
  }

  function isDue(): boolean {
    if (roles.size === 0) return false;
    // Proxies may not have stored the role's last usage yet.
    if (noticeEnds()) dueAtMs = clock() + USAGE_SETTLED_MS;
    return clock() >= dueAtMs;
  }

  async function run(): Promise<void> {
    // If it fails, it is tried again sooner.
    dueAtMs = clock() + MINUTE_MS;
    await store.counters.removeWhere(ROLE_PREFIX, isObsolete);
    dueAtMs = clock() + HOUR_MS;
  }

  const name = "removing the counters of deleted roles";
  const periodic = new Periodic({ name, everyMs: 0, canRun: isDue, run }, { clock, log });
  return () => periodic.stop();
}
