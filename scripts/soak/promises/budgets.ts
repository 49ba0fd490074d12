// Stripe moves no more than a budget allows.
//
// After Redis loses data, a budget can lack what other proxies spent until they have put it back, and they may die first.
// Two bounds survive that: the payments between two losses fit the budget, and so do all the payments of one process.
import { type Arrival, dataLosses, type Finding, groupBy, type History } from "../history.ts";

export function noBudgetExceeded(history: History): Finding {
  const { writes, calls, arrivals, budgets } = history;
  const limited = new Set(budgets.flatMap(({ credentialIds }) => credentialIds));
  const payments = arrivals.filter(
    ({ writeId, movedMinor }) => movedMinor > 0 && limited.has(writes[writeId]?.credentialId ?? ""),
  );
  const byCredential = groupBy(payments, ({ writeId }) => writes[writeId]?.credentialId);
  const attempts = groupBy(calls, ({ writeId }) => writeId);

  /** The groups of payments that this one must fit the budget with. */
  function groups({ callId, writeId, pid, atMs }: Arrival): string[] {
    const overlapsLoss = dataLosses(history, calls[callId]?.sentAtMs, atMs).length > 0;
    const losses = dataLosses(history, 0, atMs).length;
    // A retry can use the reservation that another process made.
    const sharesReservation = attempts.get(writeId)?.some((call) => call.pid !== pid);
    return [
      ...(overlapsLoss ? [] : [`after ${losses} losses of data and before the next`]),
      ...(sharesReservation ? [] : [`through process ${pid}`]),
    ];
  }

  const violations = budgets.flatMap(({ credentialIds, maxTotalMinor }) => {
    const totals = new Map<string, number>();
    for (const payment of credentialIds.flatMap((id) => byCredential.get(id) ?? []))
      for (const group of groups(payment)) totals.set(group, (totals.get(group) ?? 0) + payment.movedMinor);
    return [...totals]
      .filter(([, total]) => total > maxTotalMinor)
      .map(
        ([group, total]) => `${credentialIds.join(" and ")} moved ${total} of a budget of ${maxTotalMinor}, ${group}.`,
      );
  });
  return {
    violations,
    evidence: {
      payments: payments.length,
      "payments that were retried": payments.filter(({ writeId }) => attempts.get(writeId)?.[1]).length,
      "refusals by a budget": calls.filter(({ reason }) => reason === "budget_exceeded").length,
    },
  };
}
