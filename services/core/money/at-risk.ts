// A request's amount, for rules and for those who approve it: all that it charges, moves or forgoes.
import { isCurrency } from "../catalog/currencies.ts";
import type { MoneyKind } from "../catalog/money.ts";
import type { ObjectReader } from "../objects/known.ts";
import { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { resolveSpend, statedAmount } from "./amounts.ts";
import type { Money } from "./money.ts";
import { readSpends, type Spend } from "./spends.ts";

export const UNKNOWABLE = "unknowable";

export interface Amount extends Money {
  /** Absent once it is stored with an approval. */
  kind?: MoneyKind;
}

/** Alternative measures of the same money, so the largest counts. Empty for a request that is not about money. */
export type Amounts = readonly Amount[] | typeof UNKNOWABLE;

/** What the request itself tells. */
export interface AmountAtRisk {
  known: Amounts;
  /** These need a look-up. */
  open: readonly Spend[];
}

const toAmounts = ({ movement: { kind } }: Spend, { amountMinor, currency }: Partial<Money>): Amounts =>
  amountMinor !== undefined && isCurrency(currency) ? [{ amountMinor, currency, kind }] : UNKNOWABLE;

const combine = (all: readonly Amounts[]): Amounts =>
  all.includes(UNKNOWABLE) ? UNKNOWABLE : (all as Amount[][]).flat();

export function readAmountAtRisk(request: StripeRequest): AmountAtRisk {
  const spends = readSpends(request);
  if (spends instanceof Refusal) return { known: UNKNOWABLE, open: [] };
  const known = combine(spends.filter(({ sources }) => sources.length === 0).map((spend) => toAmounts(spend, spend)));
  return { known, open: known === UNKNOWABLE ? [] : spends.filter(({ sources }) => sources.length > 0) };
}

/** The largest amount that the request states in a currency that only a look-up can tell. */
export const largestOpenAmount = ({ open }: AmountAtRisk): number =>
  Math.max(0, ...open.map((spend) => statedAmount(spend) ?? 0));

export function resolveAmounts({ known, open }: AmountAtRisk, objects: ObjectReader): Amounts {
  const resolve = (spend: Spend): Amounts => {
    const found = resolveSpend(spend, objects);
    return found instanceof Refusal ? UNKNOWABLE : found ? toAmounts(spend, found) : [];
  };
  return combine([known, ...open.map(resolve)]);
}

export const largestAmount = (amounts: Amounts): Amount | undefined =>
  amounts === UNKNOWABLE ? undefined : amounts.toSorted((a, b) => b.amountMinor - a.amountMinor)[0];

export const withoutKinds = (amounts: Amounts): Amounts =>
  amounts === UNKNOWABLE ? amounts : amounts.map(({ amountMinor, currency }) => ({ amountMinor, currency }));

/** Whether a request now comes to no more than was shown of it. An amount that was not known bounds nothing. */
export function isWithin(now: Amounts, shown: Amounts): boolean {
  if (shown === UNKNOWABLE) return true;
  const fits = ({ amountMinor, currency }: Money): boolean =>
    shown.some((bound) => bound.currency === currency && amountMinor <= bound.amountMinor);
  return now !== UNKNOWABLE && now.every(fits);
}
