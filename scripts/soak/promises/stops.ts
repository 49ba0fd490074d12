// Once a change is reported complete, or its effective time has passed, no proxy sends a request that it forbids.
//
// A request that was already on its way may arrive later. So an arrival breaks the promise only if the stop was in force
// before something that the proxy had to wait for: the call's last byte, the answer to a look-up, or an approval.
import { type Arrival, approvalsByWrite, type Finding, groupBy, type History, wasHeld } from "../history.ts";

export function noCallAfterStop(history: History): Finding {
  const { writes, calls, arrivals, lookUpAnsweredAtMs, stops } = history;
  const stopsByCredential = groupBy(stops, ({ credentialId }) => credentialId);
  const approvals = approvalsByWrite(history);
  const stopInForce = (writeId: string, fromMs: number, toMs: number) =>
    stopsByCredential
      .get(writes[writeId]?.credentialId ?? "")
      ?.find(({ inForceAtMs, liftedAtMs = Number.POSITIVE_INFINITY }) => inForceAtMs < fromMs && toMs < liftedAtMs);
  function earliestSendMs(arrival: Arrival): number {
    const { callId, writeId } = arrival;
    const approvedAtMs = wasHeld(history, arrival) ? approvals.get(writeId)?.[0]?.startMs : 0;
    return Math.max(calls[callId]?.sentAtMs ?? 0, lookUpAnsweredAtMs[writeId] ?? 0, approvedAtMs ?? 0);
  }

  const violations = arrivals.flatMap((arrival) => {
    const stop = stopInForce(arrival.writeId, earliestSendMs(arrival), arrival.atMs);
    return stop
      ? `Process ${arrival.pid} sent ${arrival.writeId} to Stripe ${arrival.atMs - stop.inForceAtMs} ms after "${stop.kind}" was in force for ${stop.credentialId}.`
      : [];
  });
  const served = new Set(arrivals.map(({ writeId }) => writes[writeId]?.credentialId));
  const tried = calls.filter(
    ({ writeId, sentAtMs = 0, status }) =>
      status && served.has(writes[writeId]?.credentialId) && stopInForce(writeId, sentAtMs, sentAtMs),
  );
  const overtaken = calls.filter(({ writeId, sentAtMs = 0 }) => {
    const answeredAtMs = lookUpAnsweredAtMs[writeId] ?? 0;
    return (stopInForce(writeId, answeredAtMs, answeredAtMs)?.inForceAtMs ?? 0) > sentAtMs;
  });
  return {
    violations,
    evidence: {
      "calls after a stop, with a credential that had worked": tried.length,
      "stops during a look-up": overtaken.length,
    },
  };
}
