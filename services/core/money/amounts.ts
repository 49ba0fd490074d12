// How much a request moves, where only the object that it names can tell.
import { isObject, type Objects, retrieve, type StripeObject, valueAt } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { type Spend, unbounded } from "./movements.ts";

export interface Money {
  amountMinor: number;
  currency: string;
}

/** An amount; or that the request moves nothing new, or has no bound. Undefined: the object does not say. */
type Reading = number | "nothing" | Refusal | undefined;

const amountIn = (value: unknown): number | undefined => (Number.isSafeInteger(value) ? (value as number) : undefined);

/**
 * Before API version 2025-03-31, what a partial capture released was a refund of its own, and counted as refunded.
 * Counting it that way leaves more to refund, so it is assumed unless the charge's refunds rule it out.
 */
async function countsRelease(charge: StripeObject, released: number, objects: Objects): Promise<boolean> {
  const list = await objects.read(`/v1/refunds?limit=100&charge=${encodeURIComponent(String(charge.id))}`);
  const refunds = Array.isArray(list?.data) && list.has_more === false ? list.data : [];
  return refunds.length === 0 || refunds.some((refund) => valueAt(refund, ["amount"]) === released);
}

/** All that can still be refunded of a charge or a payment intent. */
async function remainderOf(source: StripeObject, objects: Objects): Promise<Reading> {
  const id = source.latest_charge;
  const payment = (typeof id === "string" && (await retrieve(objects, { object: "charge", id }))) || source;
  const amount = amountIn(payment.amount);
  if (amount === undefined) return undefined;
  // Refunding a payment that was never captured releases all of it.
  const captured = amountIn(payment.amount_captured) || amountIn(payment.amount_received) || amount;
  const refunded = amountIn(payment.amount_refunded) ?? 0;
  const released = amount - captured;
  const isOlder =
    released > 0 && refunded >= released && (refunded > captured || (await countsRelease(payment, released, objects)));
  return Math.max(0, (isOlder ? amount : captured) - refunded);
}

/** What a payment will pass on to a connected account, if this request sets or raises that. */
function transferOf({ amountMinor, exact, explicit, currency }: Spend, payment: StripeObject): Reading {
  if (exact) return amountMinor;
  const transfer = isObject(payment.transfer_data) ? payment.transfer_data : undefined;
  const raised = amountIn(transfer?.amount) === undefined && (amountMinor ?? 0) > (amountIn(payment.amount) ?? 0);
  const converted = currency !== undefined && currency !== payment.currency;
  if (!explicit && !(transfer && (raised || converted))) return "nothing";
  return amountIn(Math.max(amountMinor ?? amountIn(payment.amount) ?? Number.NaN, amountIn(transfer?.amount) ?? 0));
}

/** The same, if this request lowers the platform's fee by more than it lowers the payment. */
function afterLowerFee({ movement, amountMinor, fees }: Spend, source: StripeObject): Reading {
  // A schedule has its terms in its defaults and in each phase.
  const terms = [source, source.default_settings, source.phases].flat().filter(isObject);
  const transfer = terms.map((each) => each.transfer_data).find(isObject);
  const highest = (field: string): number => Math.max(...terms.map((each) => Number(each[field] ?? 0)));
  const [heldAmount, heldPercent] = [highest("application_fee_amount"), highest("application_fee_percent")];
  const cut = Math.max(...fees.map(({ isPercent, value }) => (isPercent ? heldPercent : heldAmount) - value));
  if (!transfer || cut <= 0) return "nothing";
  if (movement.amount.length === 0)
    return unbounded(movement.kind, "A lower fee would increase the transfers that it makes.");
  const before = amountIn(source.amount);
  if (before === undefined) return undefined;
  const after = amountMinor ?? before;
  return amountIn(transfer.amount) ?? (cut > before - after ? after : "nothing");
}

function readingOf(spend: Spend, source: StripeObject, objects: Objects): Reading | Promise<Reading> {
  const { kind, fromSource } = spend.movement;
  switch (fromSource) {
    case "remainder":
      return spend.amountMinor ?? remainderOf(source, objects);
    case "whole":
      return amountIn(source.amount);
    case "transfer":
      return transferOf(spend, source);
    case "fee":
      return afterLowerFee(spend, source);
    case "clone":
      return source.transfer_data ? unbounded(kind, "The object that it clones has `transfer_data`.") : "nothing";
    case undefined:
      return spend.amountMinor;
  }
}

/** Nothing, if the request turns out to move no money of this kind. */
export async function moneyOf(spend: Spend, objects: Objects): Promise<Money | Refusal | undefined> {
  const { kind, fromSource } = spend.movement;
  if (!spend.source) return { amountMinor: spend.amountMinor as number, currency: spend.currency as string };
  const changesPayment = fromSource === "transfer" || fromSource === "fee";
  const needsOnlyCurrency = spend.amountMinor !== undefined && (!changesPayment || spend.exact);
  const source =
    (needsOnlyCurrency && objects.recall(spend.source, (facts) => facts.currency !== undefined)) ||
    (await retrieve(objects, spend.source));
  const reading = source && (await readingOf(spend, source, objects));
  if (reading === "nothing") return undefined;
  if (reading instanceof Refusal) return reading;
  // A request can change the currency of a payment, but not of what is taken from one.
  const currency = (changesPayment && spend.currency) || source?.currency;
  return reading === undefined || typeof currency !== "string"
    ? unbounded(kind, "The object that it names was not found at Stripe.")
    : { amountMinor: reading, currency };
}
