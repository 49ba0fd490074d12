// Each write that reached Stripe is in activity, or else a gap covers its time.
import type { Arrival, Finding, History } from "../history.ts";

export function noWriteUnrecorded({ arrivals, activity }: History): Finding {
  const requestIds = new Set(activity.writes.map(({ requestId }) => requestId));
  // An entry has no request id if Stripe's answer did not arrive.
  const unanswered = new Set(activity.writes.flatMap(({ requestId, objectIds }) => (requestId ? [] : objectIds)));
  const isInGap = ({ atMs, pid }: Arrival): boolean =>
    activity.gaps.some(
      ({ reason, subject, startMs, endMs }) =>
        startMs <= atMs && atMs <= endMs && (reason !== "process_silent" || subject.includes(`:${pid}:`)),
    );

  const due = arrivals.filter((arrival) => !isInGap(arrival));
  return {
    violations: due
      .filter(({ requestId, writeId }) => !requestIds.has(requestId) && !unanswered.has(writeId))
      .map(({ writeId, requestId, pid }) => `${writeId} (${requestId}) from process ${pid} has no entry and no gap.`),
    evidence: { "writes outside every gap": due.length },
  };
}
