// An approved request is sent once.
//
// The exception: Redis goes back to before the decision, the process that sent the request dies before it can say so,
// and someone approves again. Stripe then gets the same idempotency key.
import {
  type Arrival,
  approvalsByWrite,
  dataLosses,
  type Finding,
  groupBy,
  type History,
  wasHeld,
} from "../history.ts";

export function noApprovalSentTwice(history: History): Finding {
  const { calls, arrivals, faults } = history;
  const held = arrivals.filter((arrival) => wasHeld(history, arrival));
  const byWrite = groupBy(held, ({ callId }) => calls[callId]?.writeId);
  const approvals = approvalsByWrite(history);

  const isExcused = (earlier: Arrival, later: Arrival): boolean =>
    earlier.writeId === later.writeId &&
    faults.some(({ kind, pid, startMs }) => kind !== "freeze" && pid === earlier.pid && startMs <= later.atMs) &&
    dataLosses(history, earlier.atMs, later.atMs).some((loss) =>
      approvals.get(later.writeId)?.some(({ startMs }) => startMs >= loss.startMs),
    );

  const violations = [...byWrite].flatMap(([writeId, sent]) =>
    sent.slice(1).every((later, index) => isExcused(sent[index] as Arrival, later))
      ? []
      : `The held request ${writeId} reached Stripe ${sent.length} times, from processes ${sent.map(({ pid }) => pid).join(", ")}.`,
  );
  const contested = [...byWrite.keys()].filter((writeId = "") => approvals.get(writeId)?.[1]);
  return { violations, evidence: { "requests that were sent, and approved more than once": contested.length } };
}
