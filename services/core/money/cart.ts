// The most that a payer can be asked for by a Checkout session or a payment link: every optional item, the largest
// quantities and the dearest shipping. Discounts only lower it.
import { RECURS } from "../catalog/movements.ts";
import { objectPath } from "../catalog/operations.ts";
import type { ObjectReader } from "../objects/known.ts";
import { valueAt } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { quote } from "../text.ts";
import { asLine, checkNamed, type Line, lookUpChosen, NOT_FOUND, readList, toMoney, unitAmount } from "./lines.ts";
import type { Money } from "./money.ts";
import { readMultiplier, type Spend, unbounded } from "./spends.ts";

/** Stripe's default for `adjustable_quantity[maximum]`. */
const MAX_QUANTITY = 99;
const TAXED = "Stripe would add tax to it.";
const FIXED_AMOUNT = "shipping_rate_data[fixed_amount]";

interface Cost {
  amount: number;
  currency: unknown;
}

const noBound = (why: string): Refusal => unbounded("charges", why);

/** Without a `currency` in the request, a price that has several is paid in the payer's own. */
function catalogCost(id: string, currency: string | undefined, objects: ObjectReader): Cost | Refusal {
  const price = lookUpChosen("price", id, objects);
  if (!price) return noBound(NOT_FOUND);
  if (price.recurring) return noBound(RECURS);
  if (!currency && Object.keys(price.currency_options ?? {}).length > 1)
    return noBound(`The price ${quote(id)} has several currencies. Give currency.`);
  const terms = (currency && valueAt(price, ["currency_options", currency])) || price;
  const chosen = valueAt(terms, ["custom_unit_amount"]);
  const amount = chosen ? Number(valueAt(chosen, ["maximum"]) ?? Number.NaN) : unitAmount(terms);
  if (Number.isNaN(amount)) return noBound(`The price ${quote(id)} has no fixed amount.`);
  return { amount, currency: terms === price ? price.currency : currency };
}

function itemCost(line: Line, currency: string | undefined, objects: ObjectReader): Cost | Refusal {
  if (line.has("price_data[recurring]")) return noBound(RECURS);
  if (line.has("tax_rates", "dynamic_tax_rates")) return noBound(TAXED);
  // Before API version 2022-08-01, a line had its own `amount` and `currency`.
  const stated = line.numbers("price_data[unit_amount]", "price_data[unit_amount_decimal]", "amount");
  const price = line.text("price");
  if (stated.length + (price ? 1 : 0) !== 1) return noBound("Give each item one price or one amount.");
  const unit = price
    ? catalogCost(price, currency, objects)
    : { amount: Math.abs(stated[0] as number), currency: line.text("price_data[currency]") ?? line.text("currency") };
  if (unit instanceof Refusal) return unit;
  const [most = MAX_QUANTITY] = line.numbers("adjustable_quantity[maximum]");
  const quantity = Math.max(line.isOn("adjustable_quantity[enabled]") ? most : 1, ...line.numbers("quantity"));
  return { amount: unit.amount * Math.max(1, quantity), currency: unit.currency };
}

function shippingCost(option: Line, currency: string, objects: ObjectReader): number | Refusal {
  const id = option.text("shipping_rate");
  if (!id) {
    const amounts = option.numbers(`${FIXED_AMOUNT}[amount]`, `${FIXED_AMOUNT}[currency_options][${currency}][amount]`);
    return Math.max(0, ...amounts);
  }
  const path = objectPath("shipping_rate", id);
  const fixed = objects.read(path && `${path}?expand[]=fixed_amount.currency_options`)?.fixed_amount;
  const amount = valueAt(fixed, ["currency_options", currency, "amount"]) ?? valueAt(fixed, ["amount"]);
  return typeof amount === "number" ? amount : noBound(NOT_FOUND);
}

/** All of them, or the first refusal. */
const all = <Value>(values: readonly (Value | Refusal)[]): Value[] | Refusal =>
  values.find((value) => value instanceof Refusal) ?? (values as Value[]);

export function readCart(spend: Spend, objects: ObjectReader): Money | Refusal | undefined {
  const request = asLine(spend);
  if ((request.text("mode") ?? "payment") !== "payment" || request.has("subscription_data")) return noBound(RECURS);
  if (request.isOn("automatic_tax[enabled]") || request.isOn("managed_payments[enabled]")) return noBound(TAXED);
  // Before API version 2022-08-01, a session could name its shipping this way too.
  if (request.has("shipping_rates")) return noBound("Give shipping_options in place of shipping_rates.");
  const lists = all(["line_items", "optional_items", "shipping_options"].map((list) => readList(spend, list)));
  if (lists instanceof Refusal) return lists;
  const [required = [], optional = [], options = []] = lists;
  if (required.length === 0) return noBound("Give line_items.");
  const tooMany = checkNamed(spend, lists.flat(), "price", "shipping_rate");
  if (tooMany) return tooMany;

  const currency = request.text("currency")?.toLowerCase();
  const items = all([...required, ...optional].map((line) => itemCost(line, currency, objects)));
  if (items instanceof Refusal) return items;
  const currencies = [currency, ...items.map((item) => item.currency)];
  const paidIn = String(currencies.find(Boolean)).toLowerCase();
  const shipping = all(options.map((option) => shippingCost(option, paidIn, objects)));
  if (shipping instanceof Refusal) return shipping;
  const dearest = shipping.reduce((most, amount) => Math.max(most, amount), 0);
  const total = items.reduce((sum, { amount }) => sum + Math.ceil(amount), dearest);
  return toMoney(spend, total * readMultiplier(spend.movement, spend.parameters), currencies);
}
