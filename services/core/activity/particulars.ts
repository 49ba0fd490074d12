// The ids and the amount of one request, for its audit line and its activity.
import { isUnknown } from "../catalog/operations.ts";
import { isObject } from "../objects/object.ts";
import type { StripeRequest } from "../request/request.ts";
import { readAnswer } from "./answer.ts";
import type { Activity } from "./entry.ts";
import { idsNamedIn } from "./ids.ts";

export type Particulars = Pick<Activity, "objectIds" | "relatedIds" | "created" | "amount" | "currency">;

export interface Learnt {
  /** Stripe answered with a success. */
  wasAccepted: boolean;
  /** The start of what Stripe sent, unfiltered. */
  answer: Buffer | undefined;
  /** What a budget found the request to move. */
  counted: { amount: number; currency: string } | undefined;
}

const AMOUNTS = ["amount", "amount_to_capture", "amount[value]"];
const CURRENCIES = ["currency", "amount[currency]"];
const AMOUNT = /^-?\d{1,15}$/;
const CURRENCY = /^[a-z]{3,4}$/i;
const MAX_RELATED = 10;
const NONE: readonly string[] = [];

const firstOf = (values: unknown[], shape: RegExp): string | undefined =>
  values.map((value) => (isObject(value) ? "" : String(value ?? ""))).find((text) => shape.test(text));

export function particularsOf(request: StripeRequest, { wasAccepted, answer, counted }: Learnt): Particulars {
  const { operation, parameters } = request;
  const objectIds = idsNamedIn(request, wasAccepted);
  if (operation.access === "read")
    return { objectIds, relatedIds: NONE, created: false, amount: undefined, currency: "" };

  const answered = readAnswer(answer, operation.returns);
  const isNew = answered.id !== undefined && !objectIds.includes(answered.id);
  if (isNew) objectIds.push(answered.id as string);
  const relatedIds = [...new Set(answered.linkedIds)].filter((id) => !objectIds.includes(id)).slice(0, MAX_RELATED);

  let [amount, currency]: (string | undefined)[] = [];
  for (const { name, value } of parameters.items) {
    if (AMOUNTS.includes(name.full) && AMOUNT.test(value)) amount ??= value;
    else if (CURRENCIES.includes(name.full) && CURRENCY.test(value)) currency ??= value;
  }
  // An older route for refunds answers with the charge, whose amount is not the refund's.
  const isOfAnother = operation.creates && answered.id !== undefined && !isNew;
  amount ??= firstOf([...(isOfAnother ? [] : answered.amounts), counted?.amount], AMOUNT);
  currency ??= firstOf([answered.currency, counted?.currency], CURRENCY);
  return {
    objectIds,
    relatedIds,
    created: isNew && (operation.creates || isUnknown(operation)),
    amount: amount === undefined ? undefined : Number(amount),
    currency: amount === undefined ? "" : (currency?.toLowerCase() ?? ""),
  };
}
