// Reading an approval ends it if it has lapsed. This reads all that wait, so that none keeps its place for long after.
import { isWaiting } from "../../core/approvals/approval.ts";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import type { Plane } from "../context.ts";

/** Sweeps each minute, and within a second of a change in the feed. Returns the function that ends it. */
export function sweepApprovals({ approvals, store, feed, metrics, clock }: Plane): () => Promise<void> {
  let dueAtMs = 0;
  let restUntilMs = 0;
  let stopped = false;
  let sweeping: Promise<void> | undefined;

  async function sweep(): Promise<void> {
    const startedAtMs = performance.now();
    await feed.catchUp();
    let waiting = 0;
    for (const index of ["pending", "approved"] as const)
      for await (const [standing] of approvals.scan(index, { unasked: true })) {
        if (stopped) return;
        if (isWaiting(standing)) waiting++;
      }
    metrics?.approvalsWaiting.set(waiting);
    // So that many approvals beside a busy feed take a tenth of the time at most.
    restUntilMs = performance.now() + 9 * (performance.now() - startedAtMs);
  }

  const timer = setInterval(() => {
    if (sweeping || clock() < dueAtMs || performance.now() < restUntilMs) return;
    dueAtMs = clock() + MINUTE_MS;
    // A failure is reported by the feed, and the next round makes up for it.
    sweeping = sweep()
      .catch(() => {})
      .finally(() => {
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
