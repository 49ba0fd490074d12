// Why a request was held, in words. A budget's have only ids and amounts, so a notification can carry them.
import type { Budget } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { totalOf } from "../policy/budgets/scope.ts";
import { amountInWords, countedApart } from "../policy/budgets/wording.ts";
import type { CounterReading, Misfit } from "../policy/restriction.ts";
import type { Cause } from "./approval.ts";

export interface BudgetCause extends Cause {
  readonly budget: Budget;
  /** Its counter was read just now, and not when the request was held. */
  readonly isCurrent?: boolean;
  readonly hadRoom?: boolean;
  /** The part of its counter's `used` that is approved, and not yet reserved. */
  readonly inFlight?: number;
}

export const isBudgetCause = (cause: Cause): cause is BudgetCause => cause.budget !== undefined;

export const ruleNames = (causes: readonly Cause[]): string[] => [
  ...new Set(causes.filter((cause) => !isBudgetCause(cause)).map(({ name }) => name)),
];

const UNCOUNTED = "so it cannot count in this budget";

const MISFITS: Record<Misfit, (budget: Budget) => string> = {
  per_request: () => "The request is for more than it allows at a time.",
  total: () => "The request alone is for more than its total.",
  currency: () => `The request is in another currency, ${UNCOUNTED}.`,
  unbounded: () => `The proxy cannot tell how much the request would move, ${UNCOUNTED}.`,
  no_part: (budget) => `The proxy cannot tell which ${countedApart(budget)} the request is for, ${UNCOUNTED}.`,
};

export const misfitInWords = ({ budget, misfit }: Cause): string => (budget && misfit ? MISFITS[misfit](budget) : "");

/** Approved requests can take a counter past its total. */
export const remaining = (budget: Budget, { used }: CounterReading): number =>
  Math.max(0, Number(totalOf(budget)) - used);

function counterInWords({ budget, counter, isCurrent, inFlight }: BudgetCause): string {
  if (!counter) return "";
  const words = (amount: number | bigint): string => amountInWords(budget, amount);
  const whose = countedApart(budget) && ` for this ${countedApart(budget)}`;
  const counting = inFlight ? ` after ${words(inFlight)} that is approved and being sent` : "";
  const left = `${words(remaining(budget, counter))} left${whose}${counting}`;
  const after = `${words(counter.used + counter.amount)} of ${words(totalOf(budget) ?? 0)}`;
  return isCurrent
    ? `It now has ${left}, and this request would make it ${after}.`
    : `When the request was held, it had ${left}, and the request would have made it ${after}.`;
}

/** Why the request does not fit, what the budget has left, and what the request would make it. */
export const budgetDetail = (cause: BudgetCause): string =>
  [cause.hadRoom && "It had room when the request was held.", misfitInWords(cause), counterInWords(cause)]
    .filter(Boolean)
    .join(" ");

export const heldByBudgets = (causes: readonly Cause[]): string[] =>
  causes.filter(isBudgetCause).map((cause) => `Held by the budget '${cause.name}'. ${budgetDetail(cause)}`);
