// Reading an approval ends it if it has lapsed. The sweep reads all waiting ones, so that lapsed ones free their quota.
import { isWaiting } from "../../core/approvals/approval.ts";
import { MINUTE_MS } from "../../core/time.ts";
import { Periodic } from "../../runtime/periodic.ts";
import type { Plane } from "../context.ts";

/** Sweeps each minute, and soon after a change in the feed. Returns the function that stops it. */
export function sweepApprovals(plane: Plane): () => Promise<void> {
  const { approvals, store, feed, metrics } = plane;

  async function run(stopping: AbortSignal): Promise<void> {
    await feed.catchUp();
    let waiting = 0;
    for (const index of ["pending", "approved"] as const)
      for await (const [approval] of approvals.scan(index, { inBackground: true })) {
        if (stopping.aborted) return;
        if (isWaiting(approval)) waiting++;
      }
    metrics?.approvalsWaiting.set(waiting);
  }

  const periodic = new Periodic({ name: "ending lapsed approvals", everyMs: MINUTE_MS, run }, plane);
  const unwatch = store.feed.watch("feed", () => periodic.wake());
  return () => {
    unwatch();
    return periodic.stop();
  };
}
