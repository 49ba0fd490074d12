import { moneyInWords } from "../catalog/currencies.ts";
import type { BudgetKind } from "../catalog/money.ts";
import type { ObjectReader } from "../objects/known.ts";
import { Refusal } from "../refusal.ts";
import { quote } from "../text.ts";
import { windowInWords } from "../words/numbers.ts";
import { resolveSpend } from "./amounts.ts";
import { budgetMeter, type Charge, type CounterOwner, safeLimit } from "./meters.ts";
import type { Money } from "./money.ts";
import type { Spend } from "./movements.ts";

export interface BudgetCharge extends Charge {
  kind: BudgetKind;
  currency: string;
}

const exceeded = (message: string, budget?: BudgetCharge): Refusal =>
  new Refusal("budget_exceeded", message, { budget });

/** What each budget of these owners would be charged. */
export function chargesFor(
  owners: readonly CounterOwner[],
  kind: BudgetKind,
  currency: string,
  amountMinor: number,
): BudgetCharge[] | Refusal {
  const charges: BudgetCharge[] = [];
  for (const owner of owners) {
    const ofKind = owner.budgets.filter((budget) => budget.kind === kind);
    const matching = ofKind.filter((budget) => budget.currency === currency);
    if (ofKind.length > 0 && matching.length === 0)
      return exceeded(`The credential has no budget for ${kind} in ${quote(currency)}.`);
    for (const budget of matching) {
      if (budget.perCustomer && !owner.customer)
        return exceeded(`The role's budget for ${kind} is per customer, so it needs a credential with a \`customer\`.`);
      const charge = { ...budgetMeter(owner, budget), amount: amountMinor, kind, currency };
      const most = safeLimit(budget.maxPerRequest);
      if (amountMinor > most)
        return exceeded(
          `The credential's ${kind} are limited to ${money(most, currency)} at a time, and this request is for ${money(amountMinor, currency)}.`,
          charge,
        );
      charges.push(charge);
    }
  }
  return charges;
}

const money = (amountMinor: number, currency: string): string =>
  `${moneyInWords(amountMinor, currency)} (${amountMinor} in minor units)`;

/** What to reserve in these owners' budgets. */
export function budgetCharges(
  owners: readonly CounterOwner[],
  spends: readonly Spend[],
  objects: ObjectReader,
): BudgetCharge[] | Refusal {
  // Two spends of one kind are two readings of the same money, such as a raised amount and a lowered fee.
  const largest = new Map<BudgetKind, Money>();
  for (const spend of spends) {
    const moved = resolveSpend(spend, objects);
    if (moved instanceof Refusal) return moved;
    const kind = spend.movement.kind as BudgetKind;
    if (moved && moved.amountMinor >= (largest.get(kind)?.amountMinor ?? 0)) largest.set(kind, moved);
  }
  const charges = [...largest].map(([kind, { currency, amountMinor }]) =>
    chargesFor(owners, kind, currency, amountMinor),
  );
  return charges.find((each) => each instanceof Refusal) ?? (charges as BudgetCharge[][]).flat();
}

/** `fitsInMs` is when enough will be available again, if it ever will. */
export function overBudget(charge: BudgetCharge, used: number, fitsInMs: number | undefined, nowMs: number): Refusal {
  const { kind, currency, limit, windowMs, amount } = charge;
  const span = windowMs ? windowInWords(windowMs) : "in total";
  const more =
    fitsInMs === undefined
      ? "Waiting will not help: ask for a larger budget."
      : `Enough of the budget is available again at ${new Date(nowMs + fitsInMs).toISOString()}.`;
  return exceeded(
    `This request needs ${money(amount, currency)}, but only ${money(Math.max(0, limit - used), currency)} is left of the budget for ${kind}, which is ${moneyInWords(limit, currency)} ${span}. ${more}`,
    charge,
  );
}
