// What a credit note lets a customer off, besides what it refunds.
//
// Its total first lowers what is still owed. The rest was paid already, and Stripe requires that to be split exactly
// into refunds, a credit to the balance and a credit outside Stripe.
import type { ObjectReader } from "../objects/known.ts";
import type { StripeObject } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { asLine, checkNamed, type Line, NOT_FOUND, readList, toMoney } from "./lines.ts";
import { asAmount, type Money } from "./money.ts";
import { type Spend, unbounded } from "./spends.ts";

const sum = (amounts: readonly number[]): number => amounts.reduce((total, amount) => total + Math.abs(amount), 0);

/** Infinity if only Stripe can work it out. */
function lineTotal(line: Line): number {
  const [amounts, [quantity = 1]] = [
    line.numbers("amount", "unit_amount", "unit_amount_decimal"),
    line.numbers("quantity"),
  ];
  const isPlain = amounts.length > 0 && !line.has("tax_rates", "tax_amounts");
  return isPlain ? sum(amounts) * Math.max(1, quantity) : Number.POSITIVE_INFINITY;
}

/** The most that a credit note with these lines writes off of what is still owed. */
function writtenOff(note: Line, lines: readonly Line[], paidParts: number, invoice: StripeObject): number {
  const isTaxed = Boolean(invoice.tax) || [invoice.default_tax_rates ?? []].flat().length > 0;
  const total = isTaxed || note.has("shipping_cost") ? Number.POSITIVE_INFINITY : sum(lines.map(lineTotal));
  // Without parts, it is not known whether Stripe would credit what was paid.
  if (paidParts === 0) return Math.min(total, Math.max(Number(invoice.total), Number(invoice.amount_remaining)));
  return Math.max(0, Math.min(total - paidParts, Number(invoice.amount_remaining)));
}

/** A refund that was made before counts in full, unless the entry says how much. Older API versions name one at the top. */
function linkedAmount(entry: Line, objects: ObjectReader): number {
  const [[stated], id] = [entry.numbers("amount_refunded"), entry.text("refund")];
  return stated ?? asAmount(id && objects.retrieve({ object: "refund", id })?.amount) ?? 0;
}

export function readCreditNote(spend: Spend, objects: ObjectReader): Money | Refusal | undefined {
  const [note, lines, linked] = [asLine(spend), readList(spend, "lines"), readList(spend, "refunds")];
  if (lines instanceof Refusal) return lines;
  if (linked instanceof Refusal) return linked;
  const tooMany = checkNamed(spend, linked, "refund");
  if (tooMany) return tooMany;
  const refunded = sum([
    ...note.numbers("refund_amount"),
    ...[note, ...linked].map((each) => linkedAmount(each, objects)),
  ]);
  const credited = sum(note.numbers("credit_amount", "out_of_band_amount"));
  const stated = Math.max(credited, sum(note.numbers("amount")) - refunded);
  const hasLines = note.has("lines", "shipping_cost");
  if (!hasLines && stated === 0) return undefined;

  const [reference] = spend.sources;
  if (!reference) return unbounded("credits", "Give invoice.");
  const invoice = objects.retrieve(reference, hasLines ? undefined : ({ currency }) => currency !== undefined);
  if (!invoice || (hasLines && !Number.isSafeInteger(invoice.amount_remaining))) return unbounded("credits", NOT_FOUND);
  const fromLines = hasLines ? credited + writtenOff(note, lines, credited + refunded, invoice) : 0;
  return toMoney(spend, Math.max(stated, fromLines), [invoice.currency]);
}
