// Reads the ids and the amount in Stripe's response to a write.
import { findLinks, type Link } from "../catalog/links.ts";
import { isObject, referencedId, type StripeObject } from "../objects/object.ts";
import { readObjectId } from "./ids.ts";

export interface ResponseSummary {
  id: string | undefined;
  /** The other objects that it refers to. May have duplicates. */
  linkedIds: string[];
  /** The amount and the currency are not validated. */
  amount: unknown;
  currency: unknown;
}

interface Reader {
  /** The top-level fields to read: `BASE_FIELDS`, then those where a link starts. */
  fields: string[];
  indexes: Map<string, number>;
  links: (Link & { index: number })[];
  /** Stripe indents its answers, and JSON has no line break within a string. So this finds top-level fields only. */
  topLevel: RegExp;
}

const BASE_FIELDS = ["id", "currency", "amount", "amount_total", "total", "error"];
const MAX_LIST_ITEMS = 10;
const INDENTED = '{\n  "';
const LEADING_ID = /^\s*\{\s*"id"\s*:\s*"([^"\\]+)"/;
const PLAIN_OR_NESTED = String.raw`"([^"\\]*)"|(-?\d+)|[{[](?![}\]])`;

/** By the name of an object in the catalog. */
const READERS = new Map<string, Reader>();

function newReader(object: string): Reader {
  const links = findLinks(object);
  const fields = [...new Set([...BASE_FIELDS, ...links.map(({ path }) => path[0] as string)])];
  const reader = {
    fields,
    indexes: new Map(fields.map((field, index) => [field, index])),
    links: links.map((link) => ({ index: fields.indexOf(link.path[0] as string), ...link })),
    topLevel: new RegExp(`\\n {2}"(${fields.join("|")})": (?:${PLAIN_OR_NESTED})`, "g"),
  };
  READERS.set(object, reader);
  return reader;
}

/** The error of a declined payment names the payment intent and charge that it created. */
function objectsInError({ payment_intent, charge }: StripeObject, object: string): StripeObject {
  const own = object === "payment_intent" && isObject(payment_intent) ? payment_intent : {};
  return { ...own, ...(object === "charge" && { id: charge }), payment_intent, charge };
}

/** Uses a regular expression where it can, because JSON.parse costs more than all the rest of recording a write. */
function valuesIn(text: string, object: string, { fields, indexes, topLevel }: Reader): unknown[] {
  const plain: unknown[] = new Array(fields.length);
  let isComplete = text.startsWith(INDENTED);
  for (let match = isComplete && topLevel.exec(text); match; match = topLevel.exec(text)) {
    const value = match[2] ?? match[3];
    plain[indexes.get(match[1] as string) as number] = value;
    if (value === undefined) isComplete = false;
  }
  if (isComplete) return plain;
  try {
    const parsed: StripeObject = JSON.parse(text);
    const own = isObject(parsed.error) ? objectsInError(parsed.error, object) : parsed;
    const flat: StripeObject = isObject(own.amount) ? { ...own, ...own.amount, amount: own.amount.value } : own;
    return fields.map((field) => flat[field]);
  } catch {
    return plain.with(0, plain[0] ?? LEADING_ID.exec(text)?.[1]);
  }
}

function collect(value: unknown, link: Link, depth: number, ids: string[]): void {
  const field = link.path[depth];
  if (Array.isArray(value)) for (const item of value.slice(0, MAX_LIST_ITEMS)) collect(item, link, depth, ids);
  else if (field !== undefined) {
    if (isObject(value)) collect(value[field], link, depth + 1, ids);
  } else {
    const id = readObjectId(link.object, referencedId(value));
    if (id) ids.push(id);
  }
}

/** `start` may be only the first part of the answer. `object` is what the operation returns. */
export function readAnswer(start: Buffer | undefined, object: string): ResponseSummary {
  const reader = READERS.get(object) ?? newReader(object);
  const values = start ? valuesIn(start.toString("latin1"), object, reader) : [];
  const linkedIds: string[] = [];
  for (const link of reader.links) if (values[link.index]) collect(values[link.index], link, 1, linkedIds);
  const [id, currency, amount, amountTotal, total] = values;
  return { id: readObjectId(object, id), currency, amount: amount ?? amountTotal ?? total, linkedIds };
}
