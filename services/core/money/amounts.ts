// How much a request moves, where only the objects that it names can tell.
import type { FromLines, FromSource } from "../catalog/money.ts";
import { REMAINDER } from "../objects/before.ts";
import type { ObjectReader } from "../objects/known.ts";
import { isObject, type StripeObject, valueAt } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { readCart } from "./cart.ts";
import { readCoupons } from "./coupons.ts";
import { readCreditNote } from "./credit-notes.ts";
import { readItems } from "./invoice-items.ts";
import { NOT_FOUND } from "./lines.ts";
import { asAmount, type Money } from "./money.ts";
import { countedPart, findTriggers, findValue, isFromLines, isTransfer, type Spend, unbounded } from "./spends.ts";

/** An amount; or that the request moves nothing new, or has no bound. Undefined: the object does not say. */
type Reading = number | "nothing" | Refusal | undefined;
type Reader = (spend: Spend, source: StripeObject, objects: ObjectReader) => Reading;

const UNIX_TIME = /^[1-9]\d{9}$/;
const PLAIN_FEE = /^\d{1,15}(\.\d+)?$/;

const fieldValue = ({ movement }: Spend, source: StripeObject): unknown =>
  movement.field && valueAt(source, movement.field.split("."));

/** When a draft is finalized, Stripe Tax calculates again, late usage is added, and a revision voids its original. */
const isProvisional = ({ status, automatic_tax: tax, subscription, from_invoice: original }: StripeObject): boolean =>
  status === "draft" && Boolean(valueAt(tax, ["enabled"]) || subscription || original);

function readField(spend: Spend, source: StripeObject): number | Refusal | undefined {
  if (isProvisional(source))
    return unbounded(spend.movement.kind, "The total of this draft can still change when it is finalized.");
  const value = fieldValue(spend, source);
  const amount = asAmount(isObject(value) ? value.value : value);
  return amount && (spend.movement.signed ? countedPart(spend.movement, amount) : Math.abs(amount));
}

function readPlus(spend: Spend, invoice: StripeObject): Reading {
  if (spend.amountMinor === undefined) return asAmount(invoice.total);
  const more = readField(spend, invoice);
  return typeof more === "number" ? asAmount(spend.amountMinor + more) : more;
}

function readCaptured({ amountMinor }: Spend, intent: StripeObject): Reading {
  if (amountMinor === undefined) return asAmount(intent.amount);
  return amountMinor + ((intent.status === "requires_capture" && asAmount(intent.amount_received)) || 0);
}

function readTrial({ movement, parameters }: Spend, subscription: StripeObject): Reading {
  const items = [valueAt(subscription, ["items", "data"])].flat();
  const ends = [subscription.trial_end, ...items.map((item) => valueAt(item, ["current_period_end"]))];
  const asked = findValue(parameters, "trial_end") ?? "";
  const isLater = UNIX_TIME.test(asked) && ends.every((end) => Number(asked) >= (asAmount(end) ?? 0));
  return isLater
    ? "nothing"
    : unbounded(movement.kind, "This `trial_end` brings the subscription's next invoice forward.");
}

function readReleased({ amountMinor = 0 }: Spend, payment: StripeObject): Reading {
  const authorized = asAmount(payment.captured === false ? payment.amount : payment.amount_capturable) ?? 0;
  return authorized > amountMinor ? authorized - amountMinor : "nothing";
}

function readApplied({ amountMinor }: Spend, intent: StripeObject, objects: ObjectReader): Reading {
  if (amountMinor === undefined) return asAmount(intent.amount);
  const filter = `payment[type]=payment_intent&payment[payment_intent]=${encodeURIComponent(String(intent.id))}`;
  const payments = objects.read(`/v1/invoice_payments?${filter}`)?.data;
  return Array.isArray(payments) && payments.length === 0 ? amountMinor : asAmount(intent.amount);
}

function readChange(spend: Spend, source: StripeObject): Reading {
  const before = asAmount(fieldValue(spend, source) ?? 0);
  const after = spend.amountMinor ?? 0;
  if (before === undefined) return undefined;
  // A customer who was never billed has no currency.
  return before === 0 && after === 0 ? "nothing" : countedPart(spend.movement, after - before);
}

function readHaving(spend: Spend, source: StripeObject): Reading {
  const { kind, field } = spend.movement;
  const has = [fieldValue(spend, source)].flat().some(Boolean);
  return has ? unbounded(kind, `The object that it names has \`${field}\`.`) : "nothing";
}

/**
 * Before API version 2025-03-31, what a partial capture released was a refund of its own, and counted as refunded.
 * Counting it that way leaves more to refund, so it is assumed unless the charge's refunds rule it out.
 */
function countsRelease(charge: StripeObject, released: number, objects: ObjectReader): boolean {
  const list = objects.read(`/v1/refunds?limit=100&charge=${encodeURIComponent(String(charge.id))}`);
  const refunds = Array.isArray(list?.data) && list.has_more === false ? list.data : [];
  return refunds.length === 0 || refunds.some((refund) => valueAt(refund, ["amount"]) === released);
}

/** All that can still be given back of a charge, a payment intent, a fee or a transfer. */
function readRemainder(_spend: Spend, source: StripeObject, objects: ObjectReader): Reading {
  if (REMAINDER in source) return asAmount(source[REMAINDER]);
  const id = source.latest_charge;
  const payment = (typeof id === "string" && objects.retrieve({ object: "charge", id })) || source;
  const amount = asAmount(payment.amount);
  if (amount === undefined) return undefined;
  // Refunding a payment that was never captured releases all of it.
  const captured = asAmount(payment.amount_captured) || asAmount(payment.amount_received) || amount;
  const refunded = asAmount(payment.amount_refunded ?? payment.amount_reversed) ?? 0;
  const released = amount - captured;
  const isOlder =
    released > 0 && refunded >= released && (refunded > captured || countsRelease(payment, released, objects));
  return Math.max(0, (isOlder ? amount : captured) - refunded);
}

/** What a payment will pass on to a connected account, if this request sets or raises that. */
function readTransfer({ movement, parameters, amountMinor, currency }: Spend, payment: StripeObject): Reading {
  const triggers = findTriggers(movement, parameters);
  const namesDestination = triggers.some((each) => isTransfer(each) && each.name.last === "destination");
  const transfer = isObject(payment.transfer_data) ? payment.transfer_data : undefined;
  const raised = asAmount(transfer?.amount) === undefined && (amountMinor ?? 0) > (asAmount(payment.amount) ?? 0);
  const converted = currency !== undefined && currency !== payment.currency;
  if (!namesDestination && !(transfer && (raised || converted))) return "nothing";
  return asAmount(Math.max(amountMinor ?? asAmount(payment.amount) ?? Number.NaN, asAmount(transfer?.amount) ?? 0));
}

/** The same, if this request lowers the platform's fee by more than it lowers the payment. */
function readLowerFee({ movement, parameters, amountMinor }: Spend, source: StripeObject): Reading {
  // A schedule has its terms in its defaults and in each phase.
  const terms = [source, source.default_settings, source.phases].flat().filter(isObject);
  const transfer = terms.map((each) => each.transfer_data).find(isObject);
  const highest = (field: string): number => Math.max(...terms.map((each) => Number(each[field] ?? 0)));
  const [heldAmount, heldPercent] = [highest("application_fee_amount"), highest("application_fee_percent")];
  // A fee that is cleared, or is not plainly spelt, is taken for none.
  const cuts = findTriggers(movement, parameters).map(
    ({ name, value }) =>
      (name.last.endsWith("_percent") ? heldPercent : heldAmount) - (PLAIN_FEE.test(value) ? Number(value) : 0),
  );
  const cut = Math.max(...cuts);
  if (!transfer || cut <= 0) return "nothing";
  if (!movement.amount) return unbounded(movement.kind, "A lower fee would increase the transfers that it makes.");
  const before = asAmount(source.amount);
  if (before === undefined) return undefined;
  const after = amountMinor ?? before;
  return asAmount(transfer.amount) ?? (cut > before - after ? after : "nothing");
}

/** An invoice shows only its first lines. Its total bounds none of them, since a credit among them lowers it. */
function readLines({ parameters }: Spend, invoice: StripeObject): Reading {
  const lines = valueAt(invoice, ["lines", "data"]);
  if (!Array.isArray(lines)) return asAmount(Math.abs(Number(invoice.total)));
  const named = parameters.filter(({ name }) => name.root === "lines" && name.last === "id");
  const amounts = named.map(({ value }) => lines.find((line) => valueAt(line, ["id"]) === value)?.amount);
  return asAmount(amounts.reduce((total, amount) => total + Math.abs(amount), 0));
}

const READERS: Record<Exclude<FromSource, "coupons" | FromLines>, Reader> = {
  whole: readField,
  plus: readPlus,
  change: readChange,
  having: readHaving,
  remainder: readRemainder,
  released: readReleased,
  applied: readApplied,
  transfer: readTransfer,
  fee: readLowerFee,
  lines: readLines,
  captured: readCaptured,
  trial: readTrial,
};

const LINE_READERS = { items: readItems, creditNote: readCreditNote, cart: readCart };

/** The amount, where the request states it and the object adds only a currency. */
export function statedAmount({ movement: { fromSource }, amountMinor, isTransferAmount }: Spend): number | undefined {
  const isFinal = !fromSource || fromSource === "whole" || fromSource === "remainder" || isTransferAmount;
  return isFinal ? amountMinor : undefined;
}

/** No amount is remembered, but a shadow may have one from Stripe's answer. */
function showsAmount({ movement: { fromSource, field, unlessStatus } }: Spend, facts: StripeObject): boolean {
  const needed = fromSource === "remainder" ? REMAINDER : fromSource === "whole" && !unlessStatus && field;
  return typeof needed === "string" && asAmount(facts[needed]) !== undefined;
}

/** Returns undefined if the request turns out to move no money in this way. */
export function resolveSpend(spend: Spend, objects: ObjectReader): Money | Refusal | undefined {
  const { kind, fromSource, unlessStatus, why } = spend.movement;
  if (isFromLines(fromSource)) return LINE_READERS[fromSource](spend, objects);
  const [reference] = spend.sources;
  if (!reference) return { amountMinor: spend.amountMinor as number, currency: spend.currency as string };
  if (fromSource === "coupons") return readCoupons(spend, objects);

  const stated = statedAmount(spend);
  const source = objects.retrieve(
    reference,
    (facts) => facts.currency !== undefined && (stated !== undefined || showsAmount(spend, facts)),
  );
  if (unlessStatus?.includes(source?.status as string)) return undefined;
  const reading = source && (stated ?? (fromSource && READERS[fromSource](spend, source, objects)));
  if (reading === "nothing") return undefined;
  if (reading instanceof Refusal) return reading;
  // A request can change the currency of a payment, but not of what is refunded from one.
  const currency =
    (fromSource !== "remainder" && spend.currency) ||
    (source && (valueAt(fieldValue(spend, source), ["currency"]) ?? source.currency));
  if (reading === undefined) return unbounded(kind, NOT_FOUND);
  if (typeof currency === "string") return { amountMinor: reading, currency };
  return reading === 0 && kind === "credits" ? undefined : unbounded(kind, why ?? NOT_FOUND);
}
