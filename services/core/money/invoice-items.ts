// What a customer is let off by invoice items and lines that are negative, lowered or removed. Tax rates are left out.
import { objectPath } from "../catalog/operations.ts";
import type { ObjectReader } from "../objects/known.ts";
import { isObject, type StripeObject, valueAt } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { asLine, checkNamed, type Line, lookUpChosen, NOT_FOUND, readList, toMoney, unitAmount } from "./lines.ts";
import type { Money } from "./money.ts";
import { type Spend, unbounded } from "./spends.ts";

const UNIT_AMOUNTS = [
  "unit_amount",
  "unit_amount_decimal",
  "price_data[unit_amount]",
  "price_data[unit_amount_decimal]",
];
const QUANTITIES = ["quantity", "quantity_decimal"];
const PRICING = ["amount", "price", "pricing", ...UNIT_AMOUNTS, ...QUANTITIES];
const TAX_AMOUNT = /^tax_amounts\[[^\]]*\]\[amount\]$/;

const NEW_ITEM: StripeObject = { amount: 0 };

/** An invoice shows only its first ten lines. Older API versions name a line by its invoice item. */
function findLine(invoiceId: string, id: string, objects: ObjectReader): StripeObject | undefined {
  const invoice = objects.retrieve({ object: "invoice", id: invoiceId });
  if (invoice && !invoice.lines) return { amount: Math.abs(Number(invoice.total)), currency: invoice.currency };
  const findIn = (list: unknown): StripeObject | undefined =>
    [valueAt(list, ["data"])]
      .flat()
      .filter(isObject)
      .find((line) => line.id === id || line.invoice_item === id);
  const hasMore = valueAt(invoice, ["lines", "has_more"]) === true;
  return (
    findIn(invoice?.lines) ??
    (hasMore ? findIn(objects.read(`${objectPath("invoice", invoiceId)}/lines?limit=100`)) : undefined)
  );
}

/** The item as it is before the request. Undefined if it is not found. */
function findItem({ sources: [target, part] }: Spend, line: Line, objects: ObjectReader): StripeObject | undefined {
  const itemId = target?.object === "invoiceitem" ? target.id : line.text("invoice_item");
  if (itemId) return objects.retrieve({ object: "invoiceitem", id: itemId });
  const lineId = part?.id ?? line.text("id");
  return target?.object === "invoice" && lineId ? findLine(target.id, lineId, objects) : NEW_ITEM;
}

/** A price is never negative, so 0 stands for one that cannot be read. */
function leastUnitAmount(id: string, { currency }: StripeObject, objects: ObjectReader): number {
  const price = lookUpChosen("price", id, objects);
  const terms = price?.currency === currency ? price : valueAt(price, ["currency_options", String(currency)]);
  return (!price?.transform_quantity && unitAmount(terms)) || 0;
}

/** The least that the item can come to afterwards. */
function leastAmount(line: Line, item: StripeObject, objects: ObjectReader): number {
  const isNew = item === NEW_ITEM;
  const [amounts, units] = [line.numbers("amount"), line.numbers(...UNIT_AMOUNTS)];
  const price = line.text("price") ?? line.text("pricing[price]");
  if (price) units.push(isNew ? 0 : leastUnitAmount(price, item, objects));
  const held = Number(item.quantity_decimal ?? item.quantity ?? 1);
  if (amounts.length + units.length === 0) units.push(Number(item.amount) / (held || 1));
  // Stripe might take a new item's quantity of 0 for none.
  const given = line.numbers(...QUANTITIES).map((quantity) => (isNew && quantity === 0 ? 1 : quantity));
  const times = (each: readonly number[], quantities: readonly number[]): number[] =>
    each.flatMap((amount) => quantities.map((quantity) => amount * quantity));
  return Math.min(...times(amounts, [1, ...given]), ...times(units, given.length > 0 ? given : [held]));
}

/** A caller may state a line's tax, and a negative one lowers the invoice as a credit does. */
const negativeTax = (line: Line): number =>
  line
    .numbers(...[...line.values.keys()].filter((name) => TAX_AMOUNT.test(name)))
    .reduce((total, amount) => total + Math.max(0, -amount), 0);

/** An item that names no currency has its invoice's, or else its customer's. */
function defaultCurrency(spend: Spend, objects: ObjectReader): unknown {
  const request = asLine(spend);
  const named = ["invoice", "customer"].flatMap((object) => {
    const id = request.text(object);
    return id ? [{ object, id }] : [];
  });
  const [owner] = [...spend.sources, ...named];
  return owner && objects.retrieve(owner, ({ currency }) => currency !== undefined)?.currency;
}

export function readItems(spend: Spend, objects: ObjectReader): Money | Refusal | undefined {
  const { kind, list, removes } = spend.movement;
  const lines = list ? readList(spend, list) : [asLine(spend)];
  if (lines instanceof Refusal) return lines;
  const changed = lines.filter((line) => removes || line.has(...PRICING) || negativeTax(line) !== 0);
  const existing = changed.filter((line) => line.has("id", "invoice_item"));
  const tooMany = checkNamed(spend, existing, "invoice_item", "price", "pricing[price]");
  if (tooMany) return tooMany;

  const items = changed.map((line) => findItem(spend, line, objects));
  let total = 0;
  const currencies: unknown[] = [];
  for (const [index, line] of changed.entries()) {
    const item = items[index];
    if (!item || !Number.isSafeInteger(item.amount)) return unbounded(kind, NOT_FOUND);
    // An item that is raised makes no room for the others.
    const credit =
      Math.max(0, Number(item.amount) - (removes ? 0 : leastAmount(line, item, objects))) + negativeTax(line);
    total += credit;
    if (credit > 0) currencies.push(item.currency, line.text("currency"), line.text("price_data[currency]"));
  }
  if (total > 0 && !currencies.some(Boolean)) currencies.push(defaultCurrency(spend, objects));
  return toMoney(spend, total, currencies);
}
