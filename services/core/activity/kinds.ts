// The kinds of budget that a write counts as, whether or not its credential has budgets. Nothing is looked up for this.
import { getBudgetMovements } from "../catalog/budgeted.ts";
import { isCurrency } from "../catalog/currencies.ts";
import { BUDGET_KINDS, type BudgetKind, type Movement } from "../catalog/money.ts";
import { OPERATIONS, type Operation } from "../catalog/operations.ts";
import type { Money } from "../money/money.ts";
import { readSpends } from "../money/spends.ts";
import { totalSpent } from "../money/total.ts";
import { type KnownObjects, ObjectReader } from "../objects/known.ts";
import { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Activity, KindAmount } from "./entry.ts";

/** Recording is not done in turns, so a larger request is not read, and has every kind that its operation can have. */
const MAX_READ_PARAMETERS = 500;

interface PossibleKind {
  kind: BudgetKind;
  alone: ReadonlySet<string>;
  /** A budget must estimate it, as with what remains of a payment. Once Stripe has accepted it, its answer tells. */
  isAnswered: boolean;
}

const byOperation = new WeakMap<Operation, readonly PossibleKind[]>();

const kindsOf = (movements: readonly Movement[]): BudgetKind[] =>
  BUDGET_KINDS.filter((kind) => movements.some((movement) => movement.kind === kind));

function listPossibleKinds(operation: Operation): readonly PossibleKind[] {
  const movements = getBudgetMovements(operation);
  const possible = kindsOf(movements).map((kind) => ({
    kind,
    alone: new Set([kind]),
    isAnswered: movements
      .filter((movement) => movement.kind === kind)
      .every(({ when, fromSource }) => !when && (fromSource === "remainder" || fromSource === "cart")),
  }));
  byOperation.set(operation, possible);
  return possible;
}

/**
 * An object that was not looked up is taken to have only a currency. So a kind that depends on more of it, such as a
 * transfer that a payment already has, does not count, and an amount that depends on it is not known.
 */
const orBlank = (known: KnownObjects | undefined, currency: string): KnownObjects => ({
  get: (path) => known?.get(path) ?? { currency },
  recall: () => undefined,
});

/** Returns undefined if the request moves none of these kinds, and no amount if it does not tell how much. */
function readMoney(
  request: StripeRequest,
  kinds: ReadonlySet<string>,
  known: KnownObjects | undefined,
  currency: string,
): Partial<Money> | undefined {
  const spends = request.parameters.items.length > MAX_READ_PARAMETERS ? undefined : readSpends(request, kinds);
  if (!spends || spends instanceof Refusal) return {};
  const counted = spends.filter(({ movement }) => !movement.onlyEachCustomer);
  const total = counted.length > 0 ? totalSpent(counted, new ObjectReader(orBlank(known, currency))) : undefined;
  return total instanceof Refusal ? {} : total;
}

/** With only one kind, its amount and the entry's own stand in for each other. */
export function findKinds(
  request: StripeRequest,
  { amount, currency }: Pick<Activity, "amount" | "currency">,
  wasAccepted: boolean,
  known?: KnownObjects,
): Pick<Activity, "kinds" | "amount" | "currency"> {
  const { operation } = request;
  const kinds: KindAmount[] = [];
  let readCurrency = "";
  for (const { kind, alone, isAnswered } of byOperation.get(operation) ?? listPossibleKinds(operation)) {
    const money =
      isAnswered && wasAccepted && amount && currency
        ? { amountMinor: amount, currency }
        : readMoney(request, alone, known, currency);
    if (money) kinds.push({ kind, amount: money.amountMinor });
    if (money?.currency && isCurrency(money.currency)) readCurrency ||= money.currency;
  }
  const only = kinds.length === 1 ? kinds[0] : undefined;
  if (only) only.amount ??= amount && Math.abs(amount);
  return { kinds, amount: amount ?? only?.amount, currency: currency || readCurrency };
}

const alwaysApplies = ({
  when,
  except,
  unless,
  unlessStatus,
  before,
  signed,
  fromSource = "whole",
}: Movement): boolean =>
  !(when || except || unless || unlessStatus || before || signed) && ["whole", "remainder"].includes(fromSource);

let certainKinds: Map<string, BudgetKind[]> | undefined;

/** For a write that an older release recorded: the kinds that its operation has whatever the parameters were. */
export function kindsByOperation({ operation, amount }: Activity): readonly KindAmount[] {
  certainKinds ??= new Map(
    OPERATIONS.map((each) => [each.name, kindsOf(getBudgetMovements(each).filter(alwaysApplies))]),
  );
  return certainKinds.get(operation)?.map((kind) => ({ kind, amount })) ?? [];
}
