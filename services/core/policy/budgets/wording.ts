import type { Budget, Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { moneyInWords } from "../../catalog/currencies.ts";
import { toMs } from "../../time.ts";
import { count, windowInWords } from "../../words/numbers.ts";
import { quorumInWords } from "../approvers.ts";
import type { Wording } from "../restriction.ts";
import { asks, isCount, timeZoneOf, totalOf } from "./scope.ts";

/** What it counts: `refunds`, or `subscriptions:cancel or customers:delete`. */
export const subjectInWords = ({ kind, operations }: Budget): string => kind || operations.join(" or ");

/** An amount in a budget's unit: `$500.00`, or `3 requests`. */
export const amountInWords = (budget: Budget, amount: number | bigint): string =>
  isCount(budget) ? count(Number(amount), "request") : moneyInWords(amount, budget.currency);

/** `a day`, `a calendar month (Europe/Berlin)` or `in total`. */
export function spanInWords(budget: Budget): string {
  if (budget.resets) return `a calendar ${budget.resets} (${timeZoneOf(budget)})`;
  return budget.window ? windowInWords(toMs(budget.window)) : "in total";
}

/** Whom it counts apart, if anyone: `customer`, `account` or `caller`. */
export const countedApart = ({ each, perCustomer }: Budget): string => (perCustomer ? "customer" : each);

/** As in `refunds up to $500.00 a day, and $100.00 at a time`. */
export function budgetInWords(budget: Budget): string {
  const { currency, maxPerRequest } = budget;
  const total = totalOf(budget);
  const forEach = countedApart(budget) && ` for each ${countedApart(budget)}`;
  const limits = [
    total !== undefined && `${amountInWords(budget, total)} ${spanInWords(budget)}${forEach}`,
    maxPerRequest !== undefined && `${moneyInWords(maxPerRequest, currency)} at a time`,
  ].filter(Boolean);
  const allowed = limits.length > 0 ? `up to ${limits.join(", and ")}` : `of any amount in ${currency.toUpperCase()}`;
  return `${subjectInWords(budget)} ${allowed}${total === undefined ? forEach : ""}${asks(budget) ? `, then ask${quorumInWords(budget)}` : ""}`;
}

/** `$10.00 spent, $90.00 left`. Approvals, or a budget that was lowered, can take it past its total. */
export function spentAndLeft(budget: Budget, spent: bigint): string {
  const left = (totalOf(budget) ?? 0n) - spent;
  const rest = left < 0n ? `${amountInWords(budget, -left)} over` : `${amountInWords(budget, left)} left`;
  return `${amountInWords(budget, spent)} ${isCount(budget) ? "made" : "spent"}, ${rest}`;
}

/** Who else draws on one of a credential's budgets. `role` is empty for one of its own. */
export function sharingInWords(budget: Budget, role: string, canDelegate = false): string {
  if (!role) return canDelegate ? "Its own, shared with its children." : "Its own.";
  const apart = countedApart(budget);
  return apart
    ? `From the role ${role}, which counts each ${apart} apart.`
    : `Shared by all credentials of the role ${role}.`;
}

export const budgetsWording: Wording = {
  label: "budget",
  lines: (policy: Policy) => policy.budgets.map(budgetInWords),
};
