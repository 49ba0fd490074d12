// The ids and the amount of one request, for its audit line and its activity.
import { isUnknown } from "../catalog/operations.ts";
import { isObject } from "../objects/object.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Activity } from "./entry.ts";
import { asId, idOfObject, idsNamedIn } from "./ids.ts";

export type Particulars = Pick<Activity, "objectIds" | "relatedIds" | "created" | "amount" | "currency">;
type Fields = Record<string, unknown>;

const AMOUNTS = {
  asked: ["amount", "amount_to_capture", "amount[value]"],
  answered: ["amount", "amount_total", "total"],
};
const CURRENCIES = ["currency", "amount[currency]"];
/** A payment goes by two ids, and a search for either should find what was done to it. */
const RELATED = ["charge", "latest_charge", "payment_intent"];
const WANTED = ["id", "currency", ...AMOUNTS.answered, ...RELATED];

/** Stripe indents its answers, and JSON has no line break within a string. So this finds top-level fields only. */
const TOP_LEVEL = new RegExp(`\\n {2}"(${WANTED.join("|")})": "?([\\w.-]+)`, "g");
const INDENTED = '{\n  "';
const LEADING_ID = /^\s*\{\s*"id"\s*:\s*"([\w.-]+)"/;
const AMOUNT = /^-?\d{1,15}$/;
const CURRENCY = /^[a-z]{3,4}$/i;

/** A declined payment leaves objects behind. */
function leftBy({ payment_intent, charge }: Fields, returns: string): Fields {
  const own = returns === "payment_intent" && isObject(payment_intent) ? payment_intent : {};
  return { ...own, ...(returns === "charge" && { id: charge }), payment_intent, charge };
}

/** Parsing is left for the rare answer, since it would cost more than all the rest of recording a write. */
function fieldsIn(answer: Buffer, returns: string): Fields {
  const text = answer.toString("latin1");
  if (text.startsWith(INDENTED) && !text.startsWith(`${INDENTED}error"`) && !text.includes('\n  "amount": {')) {
    const fields: Fields = {};
    for (const [, name, value] of text.matchAll(TOP_LEVEL)) if (value !== "null") fields[name as string] = value;
    return fields;
  }
  try {
    const value: Fields = JSON.parse(text);
    const fields = isObject(value.error) ? leftBy(value.error, returns) : value;
    return isObject(fields.amount) ? { ...fields, ...fields.amount, amount: fields.amount.value } : fields;
  } catch {
    return { id: LEADING_ID.exec(text)?.[1] };
  }
}

const firstOf = (values: unknown[], shape: RegExp): string | undefined =>
  values.map((value) => (isObject(value) ? "" : String(value))).find((text) => shape.test(text));

const NONE: readonly string[] = [];

/** `answer` is the start of what Stripe sent, unfiltered. `counted` is what a budget found the request to move. */
export function particularsOf(
  request: StripeRequest,
  answer: Buffer | undefined,
  counted: { amount: number; currency: string } | undefined,
): Particulars {
  const { operation, parameters } = request;
  const objectIds = idsNamedIn(request);
  if (operation.access === "read")
    return { objectIds, relatedIds: NONE, created: false, amount: undefined, currency: "" };

  const fields = answer ? fieldsIn(answer, operation.returns) : {};
  const own = typeof fields.id === "string" ? idOfObject(operation.returns, fields.id) : undefined;
  const isNew = own !== undefined && !objectIds.includes(own);
  if (isNew) objectIds.push(own);
  const relatedIds: string[] = [];
  for (const name of RELATED) {
    const value = isObject(fields[name]) ? fields[name].id : fields[name];
    const id = typeof value === "string" && asId(value);
    if (id && !objectIds.includes(id) && !relatedIds.includes(id)) relatedIds.push(id);
  }

  let [amount, currency]: (string | undefined)[] = [];
  for (const { name, value } of parameters.items) {
    if (AMOUNTS.asked.includes(name.full) && AMOUNT.test(value)) amount ??= value;
    else if (CURRENCIES.includes(name.full) && CURRENCY.test(value)) currency ??= value;
  }
  amount ??= firstOf([...AMOUNTS.answered.map((name) => fields[name]), counted?.amount], AMOUNT);
  currency ??= firstOf([fields.currency ?? "", counted?.currency ?? ""], CURRENCY);
  return {
    objectIds,
    relatedIds,
    created: isNew && (operation.creates || isUnknown(operation)),
    amount: amount === undefined ? undefined : Number(amount),
    currency: amount === undefined ? "" : (currency?.toLowerCase() ?? ""),
  };
}
