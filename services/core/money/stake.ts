// What a request charges and what it moves, for rules and for those who approve it.
import { CHARGINGS, type Charging } from "../catalog/charges.ts";
import { isCurrency } from "../catalog/currencies.ts";
import { BUDGET_KINDS, MOVEMENTS } from "../catalog/money.ts";
import type { Operation } from "../catalog/operations.ts";
import { referencesInPath } from "../catalog/routes.ts";
import { type Objects, type Reference, retrieve } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { type Money, moneyOf } from "./amounts.ts";
import { type Spend, spendsOf } from "./movements.ts";

export const UNKNOWABLE = "unknowable";

/** Alternative measures of the same money, so the largest counts. Empty for a request that is not about money. */
export type Amounts = readonly Money[] | typeof UNKNOWABLE;

/** An amount that only Stripe can complete. */
interface Open {
  /** What the request says, in a currency that is not known yet. */
  atLeastMinor: number;
  lookUp(objects: Objects): Promise<Amounts>;
}

/** What the request itself tells. */
export interface Stake {
  known: Amounts;
  open: readonly Open[];
}

const ALL_KINDS: ReadonlySet<string> = new Set(BUDGET_KINDS);
/** Without a leading zero, which some parsers read as octal. A credit counts as much as a debit. */
const PLAIN_AMOUNT = /^-?(0|[1-9]\d{0,13})$/;

const withAmounts = new Set([...CHARGINGS, ...MOVEMENTS].flatMap(({ on }) => on));
export const mayHaveAmount = ({ name }: Operation): boolean => withAmounts.has(name);

const money = (amountMinor: unknown, currency: unknown): Amounts =>
  Number.isSafeInteger(amountMinor) && isCurrency(currency)
    ? [{ amountMinor: Math.abs(amountMinor as number), currency }]
    : UNKNOWABLE;

const together = (all: readonly Amounts[]): Amounts =>
  all.includes(UNKNOWABLE) ? UNKNOWABLE : (all as Money[][]).flat();

function moved(spend: Spend): Amounts | Open {
  if (!spend.source) return money(spend.amountMinor, spend.currency);
  const { fromSource = "remainder" } = spend.movement;
  return {
    atLeastMinor: fromSource === "remainder" ? (spend.amountMinor ?? 0) : 0,
    async lookUp(objects) {
      const found = await moneyOf(spend, objects);
      return found instanceof Refusal ? UNKNOWABLE : found ? money(found.amountMinor, found.currency) : [];
    },
  };
}

async function completed(
  objects: Objects,
  source: Reference,
  whole: string,
  { amountMinor, currency }: Partial<Money>,
): Promise<Amounts> {
  const remembered = amountMinor !== undefined && objects.recall(source, (facts) => facts.currency !== undefined);
  const object = remembered || (await retrieve(objects, source));
  // A draft's taxes are not yet among its amounts.
  const bound = object?.status === "draft" ? undefined : object?.[whole];
  return money(amountMinor ?? bound, currency ?? object?.currency);
}

function charged(charging: Charging, request: StripeRequest): Amounts | Open {
  const { when, unless, harmless, amount = [], source: object, whole = "" } = charging;
  const { items } = request.parameters;
  const given = (full: string | undefined): string | undefined => items.find(({ name }) => name.full === full)?.value;
  if (when && !items.some(({ name, value }) => when.includes(name.root) && value.toLowerCase() !== "false")) return [];
  if (unless && given(unless[0])?.toLowerCase() === unless[1]) return [];
  if (harmless && items.every(({ name }) => harmless.includes(name.root))) return [];

  const parts = items.filter(({ name }) => amount.some((shape) => `${name.shape}[`.startsWith(`${shape}[`)));
  if (parts.some(({ name, value }) => !amount.includes(name.full) || !PLAIN_AMOUNT.test(value))) return UNKNOWABLE;
  const amountMinor =
    parts.length > 0 ? amount.reduce((sum, full) => sum + Math.abs(Number(given(full) ?? 0)), 0) : undefined;
  const currency = given(charging.currency)?.toLowerCase();
  const id = referencesInPath(request).find((each) => each.object === object)?.id ?? given(object);
  const isComplete = amountMinor !== undefined && currency !== undefined;
  if (isComplete || !object || !id || (amountMinor === undefined && !whole)) return money(amountMinor, currency);
  return {
    atLeastMinor: amountMinor ?? 0,
    lookUp: (objects) => completed(objects, { object, id }, whole, { amountMinor, currency }),
  };
}

const isOpen = (part: Amounts | Open): part is Open => part !== UNKNOWABLE && "lookUp" in part;

export function stakeOf(request: StripeRequest): Stake {
  const spends = spendsOf(request, ALL_KINDS);
  if (spends instanceof Refusal) return { known: UNKNOWABLE, open: [] };
  const chargings = CHARGINGS.filter(({ on }) => on.includes(request.operation.name));
  const parts = [...spends.map(moved), ...chargings.map((charging) => charged(charging, request))];
  const known = together(parts.filter((part) => !isOpen(part)) as Amounts[]);
  return { known, open: known === UNKNOWABLE ? [] : parts.filter(isOpen) };
}

export async function amountsOf({ known, open }: Stake, objects: Objects): Promise<Amounts> {
  return together([known, ...(await Promise.all(open.map((each) => each.lookUp(objects))))]);
}

export const largestOf = (amounts: Amounts): Money | undefined =>
  amounts === UNKNOWABLE ? undefined : amounts.toSorted((a, b) => b.amountMinor - a.amountMinor)[0];

/** Whether a request now comes to no more than was shown of it. An amount that was not known bounds nothing. */
export function isWithin(now: Amounts, shown: Amounts): boolean {
  if (shown === UNKNOWABLE) return true;
  const fits = ({ amountMinor, currency }: Money): boolean =>
    shown.some((bound) => bound.currency === currency && amountMinor <= bound.amountMinor);
  return now !== UNKNOWABLE && now.every(fits);
}
