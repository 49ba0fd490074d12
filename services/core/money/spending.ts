import { createHash } from "node:crypto";
import { formatMoney } from "../catalog/currencies.ts";
import type { BudgetKind, Movement } from "../catalog/money.ts";
import { pathOf } from "../catalog/operations.ts";
import { type Credential, type Holder, holdersOf } from "../credential/credential.ts";
import { isObject, type ReadObject, type Reference, type StripeObject } from "../ownership/ownership.ts";
import { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";
import { formatDuration } from "../time.ts";
import { budgetMeter, type Charge, safeLimit } from "./meters.ts";

/** Money that a request moves, as far as its parameters tell. */
export interface Spend {
  movement: Movement;
  amountMinor?: number;
  /** The amount is the transfer's own, not the payment's. */
  exact: boolean;
  currency?: string;
  /** The request names a destination, rather than only changing a payment that may have one. */
  explicit: boolean;
  source?: Reference;
}

export interface BudgetCharge extends Charge {
  kind: BudgetKind;
  currency: string;
}

const exceeded = (message: string): Refusal => new Refusal("budget_exceeded", message);
export const unbounded = (kind: string, advice: string): Refusal =>
  exceeded(`The credential has a budget for ${kind}, and this request has no bound that can be checked. ${advice}`);

const amountIn = (value: unknown): number | undefined => (Number.isSafeInteger(value) ? (value as number) : undefined);

/** What each budget of these holders would be charged. */
export function chargesFor(
  holders: readonly Holder[],
  kind: BudgetKind,
  currency: string,
  amountMinor: number,
): BudgetCharge[] | Refusal {
  const charges: BudgetCharge[] = [];
  for (const { id, budgets } of holders) {
    const ofKind = budgets.filter((budget) => budget.kind === kind);
    const matching = ofKind.filter((budget) => budget.currency === currency);
    if (ofKind.length > 0 && matching.length === 0)
      return exceeded(`The credential has no budget for ${kind} in ${quote(currency)}.`);
    for (const budget of matching) {
      const most = safeLimit(budget.maxPerRequest);
      if (amountMinor > most)
        return exceeded(
          `The credential's ${kind} may be at most ${money(most, currency)} each, and this is ${money(amountMinor, currency)}.`,
        );
      charges.push({ ...budgetMeter(id, budget), amount: amountMinor, kind, currency });
    }
  }
  return charges;
}

const money = (amountMinor: number, currency: string): string =>
  `${formatMoney(amountMinor, currency)} (${amountMinor} in minor units)`;

/** All that can still be refunded of a charge or a payment intent. */
async function remainderOf(source: StripeObject, read: ReadObject): Promise<number | undefined> {
  const chargePath = typeof source.latest_charge === "string" && pathOf("charge", source.latest_charge);
  const payment = (chargePath && (await read(chargePath))) || source;
  const amount = amountIn(payment.amount);
  if (amount === undefined) return undefined;
  // Refunding a payment that was never captured releases all of it.
  const captured = amountIn(payment.amount_captured) || amountIn(payment.amount_received) || amount;
  return Math.max(0, Math.min(captured, amount - (amountIn(payment.amount_refunded) ?? 0)));
}

/** What a payment will pass on to a connected account, if this request sets or raises that; else 0. */
function transferOf({ amountMinor, exact, explicit, currency }: Spend, payment: StripeObject): number | undefined {
  if (exact) return amountMinor;
  const transfer = isObject(payment.transfer_data) ? payment.transfer_data : undefined;
  const raised = amountIn(transfer?.amount) === undefined && (amountMinor ?? 0) > (amountIn(payment.amount) ?? 0);
  const converted = currency !== undefined && currency !== payment.currency;
  if (!explicit && !(transfer && (raised || converted))) return 0;
  return Math.max(amountMinor ?? amountIn(payment.amount) ?? Number.NaN, amountIn(transfer?.amount) ?? 0);
}

async function settle(spend: Spend, read: ReadObject): Promise<Pick<Spend, "amountMinor" | "currency">> {
  if (!spend.source) return spend;
  const path = pathOf(spend.source.object, spend.source.id);
  const source = path && (await read(path));
  if (!source) return {};
  const currency = typeof source.currency === "string" ? source.currency : undefined;
  if (spend.movement.fromSource === "transfer")
    return { amountMinor: transferOf(spend, source), currency: spend.currency ?? currency };
  const remainder = spend.amountMinor === undefined && spend.movement.fromSource === "remainder";
  return { amountMinor: remainder ? await remainderOf(source, read) : spend.amountMinor, currency };
}

/** Looks up what the parameters leave open, and says what to reserve. Throws a Refusal. */
export async function budgetCharges(
  credential: Credential,
  spends: readonly Spend[],
  read: ReadObject,
): Promise<BudgetCharge[]> {
  const all: BudgetCharge[] = [];
  for (const spend of spends) {
    const { kind, fromSource } = spend.movement;
    const { amountMinor, currency } = await settle(spend, read);
    if (amountMinor === 0 && fromSource === "transfer") continue;
    if (amountIn(amountMinor) === undefined || !currency)
      throw unbounded(kind, "The object that it names was not found at Stripe.");
    const charges = chargesFor(holdersOf(credential), kind, currency, amountMinor as number);
    if (charges instanceof Refusal) throw charges;
    all.push(...charges);
  }
  return all;
}

/** `fitsInMs` is when enough will have come free, if it ever will. */
export function overBudget(
  { kind, currency, limit, windowMs, amount }: BudgetCharge,
  used: number,
  fitsInMs: number | undefined,
  nowMs: number,
): Refusal {
  const span = windowMs ? `in ${formatDuration(windowMs)}` : "in all";
  const more =
    fitsInMs === undefined
      ? "Not enough will come free."
      : `Enough comes free at ${new Date(nowMs + fitsInMs).toISOString()}.`;
  return exceeded(
    `This needs ${money(amount, currency)}, and ${money(Math.max(0, limit - used), currency)} is left of the ${formatMoney(limit, currency)} for ${kind} ${span}. ${more}`,
  );
}

/** The same for every attempt at one payment, whichever credential makes it. Nothing without an idempotency key. */
export function fingerprintOf(
  { tenant, mode }: Credential,
  request: StripeRequest,
  addedAccount: string | undefined,
): string | undefined {
  const { idempotencyKey, account = addedAccount, context, version } = request.headers;
  if (!idempotencyKey) return undefined;
  const parameters = request.parameters.items
    .map(({ name, value }) => [name.full, value] as const)
    .sort(([a], [b]) => Number(a > b) - Number(a < b));
  const facts = [
    tenant,
    mode,
    idempotencyKey,
    request.operation.route,
    request.ids,
    parameters,
    account,
    context,
    version,
  ];
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex");
}

/** Statuses with which Stripe turns a request away before doing anything. */
const NOTHING_DONE = new Set([400, 401, 403, 404, 429]);

export function surelyMovedNothing(status: number, spends: readonly Spend[]): boolean {
  return NOTHING_DONE.has(status) || (status === 402 && !spends.some(({ movement }) => movement.survivesDecline));
}
