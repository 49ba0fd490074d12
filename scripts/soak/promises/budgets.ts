// Stripe moves no more than a budget allows: in money or in requests, and for each customer if it counts them apart.
// Only an approved payment passes a budget that asks, and it leaves that much less for those that follow.
//
// After Redis loses data, a budget can lack what other proxies spent until they have put it back, and they may die first.
// Two bounds survive that: the payments between two losses fit the budget, and so do all the payments of one process.
import {
  type Arrival,
  approvalsByWrite,
  type Budget,
  dataLosses,
  type Finding,
  groupBy,
  type History,
  partOf,
  sizeIn,
} from "../history.ts";

export function noBudgetExceeded(history: History): Finding {
  const { writes, calls, arrivals, budgets } = history;
  const limited = new Set(budgets.flatMap(({ credentialIds }) => credentialIds));
  const payments = arrivals.filter(
    ({ writeId, movedMinor }) => movedMinor > 0 && limited.has(writes[writeId]?.credentialId ?? ""),
  );
  const byCredential = groupBy(payments, ({ writeId }) => writes[writeId]?.credentialId);
  const attempts = groupBy(calls, ({ writeId }) => writeId);

  const approvals = approvalsByWrite(history);
  const isApproved = ({ writeId, atMs }: Arrival): boolean => (approvals.get(writeId)?.[0]?.startMs ?? atMs) < atMs;
  const paymentsIn = ({ credentialIds }: Budget): Arrival[] =>
    credentialIds.flatMap((id) => byCredential.get(id) ?? []);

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

  /** The most that surely counted together when a payment was let through without approval. */
  function mostCounted(budget: Budget, group: readonly Arrival[]): number {
    const total = (some: readonly Arrival[]): number =>
      some.reduce((sum, { movedMinor }) => sum + sizeIn(budget, movedMinor), 0);
    const unapproved = group.filter((payment) => !budget.asks || !isApproved(payment));
    const withEarlier = unapproved.map((payment) => {
      const firstSentAtMs = attempts.get(payment.writeId)?.find(({ sentAtMs }) => sentAtMs)?.sentAtMs ?? 0;
      return total([payment, ...group.filter(({ atMs }) => atMs < firstSentAtMs)]);
    });
    return Math.max(total(unapproved), ...withEarlier);
  }

  const violations = budgets.flatMap((budget) => {
    const { credentialIds, max } = budget;
    const members = paymentsIn(budget).flatMap((payment) =>
      groups(payment).map((group) => ({ payment, name: `for ${partOf(budget, writes[payment.writeId])}, ${group}` })),
    );
    return [...groupBy(members, ({ name }) => name)].flatMap(([name, group]) => {
      const most = mostCounted(
        budget,
        group.map(({ payment }) => payment),
      );
      return most > max ? `${credentialIds.join(" and ")} used ${most} of a budget of ${max} ${name}.` : [];
    });
  });
  const under = (field: keyof Budget): Arrival[] => budgets.filter((budget) => budget[field]).flatMap(paymentsIn);
  return {
    violations,
    evidence: {
      payments: payments.length,
      "under a count": under("counts").length,
      "under a budget for each customer": under("eachCustomer").length,
      "approved past a budget that asks": under("asks").filter(isApproved).length,
      "payments that were retried": payments.filter(({ writeId }) => attempts.get(writeId)?.[1]).length,
      "refusals by a budget": calls.filter(({ reason }) => reason === "budget_exceeded").length,
    },
  };
}
