// The lines of a request, such as the items of a cart, and the prices that they name.
import type { ObjectReader } from "../objects/known.ts";
import { isObject, type StripeObject } from "../objects/object.ts";
import { malformed, Refusal } from "../refusal.ts";
import { bracketed } from "../request/parameters.ts";
import { readTarget } from "../request/path.ts";
import { quote } from "../text.ts";
import { asAmount, type Money } from "./money.ts";
import { isAt, type Spend, unbounded } from "./spends.ts";

export const NOT_FOUND = "The object that it names was not found at Stripe.";

const MAX_ID_CHARS = 255;
/** Each is a look-up. */
const MAX_NAMED = 20;
const PLAIN_INDEX = /^(0|[1-9]\d*|)$/;
/** Without a leading zero, which some parsers read as octal. */
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,13})(\.\d{1,12})?$/;

/** The parameters beneath one entry of a list, by their names within it, as in `price_data[currency]`. */
export class Line {
  readonly values = new Map<string, string>();

  /** An empty value counts as none. */
  text(name: string): string | undefined {
    return this.values.get(name) || undefined;
  }

  /** Whether one of these parameters, or any beneath them, has a value. */
  has(...names: string[]): boolean {
    return [...this.values].some(([key, value]) => value && names.some((name) => `${key}[`.startsWith(`${name}[`)));
  }

  /** In any letter case: Python's SDK has sent `False`. */
  isOn(name: string): boolean {
    return this.has(name) && this.text(name)?.toLowerCase() !== "false";
  }

  /** Those of these parameters that are given. One that is not plainly a number is NaN, and so is all made from it. */
  numbers(...names: string[]): number[] {
    const texts = names.filter((name) => this.has(name)).map((name) => this.text(name) ?? "");
    return texts.map((text) => (PLAIN_NUMBER.test(text) ? Number(text) : Number.NaN));
  }
}

/** The request itself, as one line. */
export function asLine({ parameters }: Spend): Line {
  const line = new Line();
  for (const { name, value } of parameters) if (!name.isFreeText) line.values.set(name.full, value);
  return line;
}

/** `list` is written without indexes, as `phases[add_invoice_items]`. */
export function readList({ movement, parameters }: Spend, list: string): Line[] | Refusal {
  const depth = list.split("[").length * 2;
  const lines = new Map<string, Line>();
  for (const { name, value } of parameters.filter((each) => isAt(each, list) && !each.name.isFreeText)) {
    const [place, within] = [name.path.slice(0, depth), name.path.slice(depth)];
    if (within.length === 0 && value === "") continue;
    if (within.length === 0 || !place.every((key, at) => at % 2 === 0 || PLAIN_INDEX.test(key)))
      return malformed(`${quote(name.full)} must be part of a numbered entry, as in \`${name.root}[0][…]\`.`);
    const line = lines.get(place.join()) ?? new Line();
    const key = bracketed(within);
    if (place.includes("") && line.values.has(key))
      return unbounded(movement.kind, `Number the entries of \`${list}\`, so that each can be told from the next.`);
    line.values.set(key, value);
    lines.set(place.join(), line);
  }
  return [...lines.values()];
}

/** Refuses lines that name more objects by these parameters than may be looked up. */
export function checkNamed({ movement }: Spend, lines: readonly Line[], ...names: string[]): Refusal | undefined {
  const ids = new Set(lines.flatMap((line) => names.flatMap((name) => line.text(name) ?? [])));
  return ids.size > MAX_NAMED
    ? unbounded(movement.kind, `Name at most ${MAX_NAMED} prices, items or refunds.`)
    : undefined;
}

/** Users choose these ids, so one may be any text that a caller could put in a path. */
export function lookUpChosen(object: "coupon" | "price", id: string, objects: ObjectReader): StripeObject | undefined {
  const path = `/v1/${object}s/${encodeURIComponent(id)}`;
  const isSafe = id.length <= MAX_ID_CHARS && !(readTarget(path) instanceof Refusal);
  return isSafe ? objects.read(`${path}?expand[]=currency_options`) : undefined;
}

/** What one unit costs by a price, or by one of its `currency_options`. NaN if it has tiers, or no single amount. */
export function unitAmount(terms: unknown): number {
  return isObject(terms) ? Number(terms.unit_amount_decimal ?? terms.unit_amount ?? Number.NaN) : Number.NaN;
}

/** A total of 0 is no money, whatever its currency. `currencies` are all that the lines have. */
export function toMoney(
  { movement }: Spend,
  total: number,
  currencies: readonly unknown[],
): Money | Refusal | undefined {
  const amountMinor = asAmount(Math.round(total));
  if (amountMinor === undefined) return malformed("Give each amount and quantity in plain digits, 14 at most.");
  if (amountMinor === 0) return undefined;
  const [currency, other] = new Set(currencies.flatMap((each) => (typeof each === "string" ? each.toLowerCase() : [])));
  if (other) return unbounded(movement.kind, "Its amounts are in several currencies.");
  return currency ? { amountMinor, currency } : unbounded(movement.kind, "Give currency.");
}
