// What a request takes from each budget, and which budgets it does not fit whatever their counters say.
import type { Budget } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Money } from "../../money/money.ts";
import { totalSpent } from "../../money/total.ts";
import type { ObjectReader } from "../../objects/known.ts";
import { Refusal } from "../../refusal.ts";
import type { StripeRequest } from "../../request/request.ts";
import { quote } from "../../text.ts";
import { budgetMeter, type Charge, type CounterOwner, safeLimit } from "../meters.ts";
import type { Need } from "../needs.ts";
import type { Misfit, Plan } from "../restriction.ts";
import { coversGrant } from "../rules/scope.ts";
import { findParts, NEW_GUEST } from "./parts.ts";
import { asks, isCount, ofKind, totalOf } from "./scope.ts";
import { amountInWords, spanInWords, subjectInWords } from "./wording.ts";

/** On a count, `amount` is 1. */
export interface BudgetCharge extends Charge {
  budget: Budget;
  /** With `each`: whose counter it is. */
  part?: string;
}

/** A budget that a request does not fit, whatever its counters say. */
export interface Overrun {
  budget: Budget;
  misfit: Misfit;
  /** Says why. */
  refusal: Refusal;
}

export interface Spending {
  /** What to reserve. A budget that is overrun is charged too, if the request has an amount and a counter in it. */
  charges: BudgetCharge[];
  /** All of these ask. */
  overruns: Overrun[];
}

const exceeded = (message: string, charge?: BudgetCharge): Refusal =>
  new Refusal("budget_exceeded", message, { budget: charge });

const exactly = (budget: Budget, amount: number): string =>
  `${amountInWords(budget, amount)}${isCount(budget) ? "" : ` (${amount} in minor units)`}`;

export const toCharge = (owner: CounterOwner, budget: Budget, amount: number, part?: string): BudgetCharge => ({
  ...budgetMeter(owner, budget, part),
  amount,
  budget,
  part,
});

/** Whether a count covers a request with these needs. */
export const isCounted = (budget: Budget, needs: readonly Need[]): boolean =>
  needs.some(({ grant }) => coversGrant(budget, grant));

/** A budget that refuses wins over those that ask. */
export const findRefusal = (overruns: readonly Overrun[]): Refusal | undefined =>
  overruns.find(({ budget }) => !asks(budget))?.refusal;

function checkAmount(owner: CounterOwner, budget: Budget, amount: number): Overrun[] {
  const subject = subjectInWords(budget);
  if (budget.perCustomer && !owner.customer) {
    const message = `The role's budget for ${subject} is per customer, so it needs a credential with a \`customer\`.`;
    return [{ budget, misfit: "no_part", refusal: exceeded(message) }];
  }
  const most = safeLimit(budget.maxPerRequest);
  if (amount <= most) return [];
  const message = `The credential's ${subject} are limited to ${exactly(budget, most)} at a time, and this request is for ${exactly(budget, amount)}.`;
  return [{ budget, misfit: "per_request", refusal: exceeded(message, toCharge(owner, budget, amount)) }];
}

/** The owner's budgets that this money overruns. In its place may be the refusal of what has no bound. */
export function findOverruns(owner: CounterOwner, kind: string, moved: Money | Refusal): Overrun[] {
  const all = ofKind(owner.budgets, kind);
  if (moved instanceof Refusal) return all.map((budget) => ({ budget, misfit: "unbounded", refusal: moved }));
  const matching = all.filter(({ currency }) => currency === moved.currency);
  if (matching.length === 0)
    return all.map((budget) => ({
      budget,
      misfit: "currency",
      refusal: exceeded(`The credential has no budget for ${kind} in ${quote(moved.currency)}.`),
    }));
  return matching.flatMap((budget) => checkAmount(owner, budget, moved.amountMinor));
}

/** The money that a request moves, by kind, or why it has no bound. */
function resolveMoney(
  owners: readonly CounterOwner[],
  { spends, unbounded }: Plan,
  objects: ObjectReader,
): Map<string, Money | Refusal> {
  const isPerCustomer = (kind: string): boolean =>
    owners.some(({ budgets }) => ofKind(budgets, kind).some(({ each }) => each === "customer"));
  const byKind = new Map<string, Money | Refusal>(unbounded);
  for (const kind of new Set(spends.map(({ movement }) => movement.kind))) {
    const counted = spends.filter(
      ({ movement }) => movement.kind === kind && (!movement.onlyEachCustomer || isPerCustomer(kind)),
    );
    const total = totalSpent(counted, objects);
    if (total) byKind.set(kind, total);
  }
  return byKind;
}

/** What the request comes to in a budget. Undefined if nothing, or if that cannot be told. */
function amountIn(budget: Budget, plan: Plan, money: ReadonlyMap<string, Money | Refusal>): number | undefined {
  if (isCount(budget)) return isCounted(budget, plan.needs) ? 1 : undefined;
  const moved = money.get(budget.kind);
  return moved instanceof Refusal || moved?.currency !== budget.currency ? undefined : moved.amountMinor;
}

/** What a request takes from these owners' budgets. A refusal, if it overruns one that does not ask. */
export function budgetCharges(
  owners: readonly CounterOwner[],
  request: StripeRequest,
  plan: Plan,
  objects: ObjectReader,
): Spending | Refusal {
  const money = resolveMoney(owners, plan, objects);
  const overruns = [...money].flatMap(([kind, moved]) => owners.flatMap((owner) => findOverruns(owner, kind, moved)));
  const payment = plan.spends.find((spend) => spend.payment !== undefined)?.payment;
  const charges: BudgetCharge[] = [];
  for (const owner of owners)
    for (const budget of owner.budgets) {
      const amount = amountIn(budget, plan, money);
      if (amount === undefined) continue;
      const overrun = (misfit: Misfit, refusal: Refusal): unknown => overruns.push({ budget, misfit, refusal });
      const withoutCustomer = budget.perCustomer && !owner.customer;
      if (withoutCustomer && isCount(budget)) overruns.push(...checkAmount(owner, budget, amount));
      const parts = withoutCustomer ? [] : budget.each ? findParts(budget, owner, request, plan, objects) : [undefined];
      if (parts instanceof Refusal) overrun("no_part", parts);
      else
        for (const charge of parts.map((part) => toCharge(owner, budget, amount, part)))
          if (charge.part !== NEW_GUEST) charges.push(budget.kind === "charges" ? { ...charge, payment } : charge);
          else if (amount > charge.limit) overrun("total", overBudget(charge, 0, undefined, 0));
    }
  return findRefusal(overruns) ?? { charges, overruns };
}

/** `fitsInMs` is when enough will be available again, if it ever will. */
export function overBudget(charge: BudgetCharge, used: number, fitsInMs: number | undefined, nowMs: number): Refusal {
  const { budget, limit, amount } = charge;
  const subject = subjectInWords(budget);
  const terms = `${amountInWords(budget, totalOf(budget) ?? limit)} ${spanInWords(budget)}${budget.each && ` for each ${budget.each}`}`;
  const more =
    fitsInMs === undefined
      ? "Waiting will not help: ask for a larger budget."
      : `Enough of the budget is available again at ${new Date(nowMs + fitsInMs).toISOString()}.`;
  const lack = isCount(budget)
    ? "Nothing is left"
    : `This request needs ${exactly(budget, amount)}, but only ${exactly(budget, Math.max(0, limit - used))} is left`;
  return exceeded(`${lack} of the budget for ${subject}, which is ${terms}. ${more}`, charge);
}
