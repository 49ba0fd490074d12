// Reading an approval ends it if it has lapsed. The sweep reads all waiting ones, so that lapsed ones free their quota.
import { isWaiting } from "../../core/approvals/approval.ts";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { FailureLog } from "../../store/failure-log.ts";
import type { Plane } from "../context.ts";

/** Sweeps each minute, and within a second of a change in the feed. Returns the function that stops it. */
export function sweepApprovals({ approvals, store, feed, metrics, clock, log }: Plane): () => Promise<void> {
  const failures = new FailureLog(log, "ending lapsed approvals");
  let dueAtMs = 0;
  let restUntilMs = 0;
  let stopped = false;
  let sweeping: Promise<unknown> | undefined;

  async function sweep(): Promise<void> {
    const startedAtMs = performance.now();
    await feed.catchUp();
    let waiting = 0;
    for (const index of ["pending", "approved"] as const)
      for await (const [approval] of approvals.scan(index, { inBackground: true })) {
        if (stopped) return;
        if (isWaiting(approval)) waiting++;
      }
    metrics?.approvalsWaiting.set(waiting);
    // With many approvals and a busy feed, sweeping takes at most a tenth of the time.
    restUntilMs = performance.now() + 9 * (performance.now() - startedAtMs);
  }

  const timer = setInterval(() => {
    if (sweeping || clock() < dueAtMs || performance.now() < restUntilMs) return;
    dueAtMs = clock() + MINUTE_MS;
    sweeping = failures.attempt(sweep()).finally(() => {
      sweeping = undefined;
    });
  }, SECOND_MS);
  const unwatch = store.feed.watch("feed", () => {
    dueAtMs = 0;
  });

  return async () => {
    stopped = true;
    clearInterval(timer);
    unwatch();
    await sweeping;
  };
}
