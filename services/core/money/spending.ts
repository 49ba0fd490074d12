import { moneyInWords } from "../catalog/currencies.ts";
import type { BudgetKind } from "../catalog/money.ts";
import { type Credential, type Holder, holdersOf } from "../credential/credential.ts";
import type { Objects } from "../objects/object.ts";
import { Refusal, unlessRefused } from "../refusal.ts";
import { quote } from "../text.ts";
import { windowInWords } from "../words/numbers.ts";
import { resolveSpend } from "./amounts.ts";
import { budgetMeter, type Charge, safeLimit } from "./meters.ts";
import type { Money } from "./money.ts";
import type { Spend } from "./movements.ts";

export interface BudgetCharge extends Charge {
  kind: BudgetKind;
  currency: string;
}

const exceeded = (message: string, budget?: BudgetCharge): Refusal =>
  new Refusal("budget_exceeded", message, { budget });

/** What each budget of these holders would be charged. */
export function chargesFor(
  holders: readonly Holder[],
  kind: BudgetKind,
  currency: string,
  amountMinor: number,
): BudgetCharge[] | Refusal {
  const charges: BudgetCharge[] = [];
  for (const holder of holders) {
    const ofKind = holder.budgets.filter((budget) => budget.kind === kind);
    const matching = ofKind.filter((budget) => budget.currency === currency);
    if (ofKind.length > 0 && matching.length === 0)
      return exceeded(`The credential has no budget for ${kind} in ${quote(currency)}.`);
    for (const budget of matching) {
      if (budget.perCustomer && !holder.customer)
        return exceeded(`The role's budget for ${kind} is per customer, so it needs a credential with a \`customer\`.`);
      const charge = { ...budgetMeter(holder, budget), amount: amountMinor, kind, currency };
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

/** Looks up what the parameters leave open, and says what to reserve. Throws a Refusal. */
export async function budgetCharges(
  credential: Credential,
  spends: readonly Spend[],
  objects: Objects,
): Promise<BudgetCharge[]> {
  // Two spends of one kind are two readings of the same money, such as a raised amount and a lowered fee.
  const largest = new Map<BudgetKind, Money>();
  for (const spend of spends) {
    const moved = unlessRefused(await resolveSpend(spend, objects));
    const kind = spend.movement.kind as BudgetKind;
    if (moved && moved.amountMinor >= (largest.get(kind)?.amountMinor ?? 0)) largest.set(kind, moved);
  }
  return [...largest].flatMap(([kind, { currency, amountMinor }]) =>
    unlessRefused(chargesFor(holdersOf(credential), kind, currency, amountMinor)),
  );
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
