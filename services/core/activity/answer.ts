// Reads the ids and the amount in Stripe's answer to a write.
import { type Link, linksOf } from "../catalog/links.ts";
import { idOf, isObject, type StripeObject } from "../objects/object.ts";
import { idOfObject } from "./ids.ts";

export interface Answered {
  id: string | undefined;
  /** The other objects that it names, some of them twice. */
  linkedIds: string[];
  /** Neither it nor the currency has been checked. */
  amount: unknown;
  currency: unknown;
}

interface Reader {
  /** The top-level fields that are wanted: `OWN`, and then those in which links start. */
  fields: string[];
  places: Map<string, number>;
  links: (Link & { place: number })[];
  /** Stripe indents its answers, and JSON has no line break within a string. So this finds top-level fields only. */
  topLevel: RegExp;
}

const OWN = ["id", "currency", "amount", "amount_total", "total", "error"];
const MAX_OF_A_LIST = 10;
const INDENTED = '{\n  "';
const LEADING_ID = /^\s*\{\s*"id"\s*:\s*"([^"\\]+)"/;
const PLAIN_OR_NESTED = String.raw`"([^"\\]*)"|(-?\d+)|[{[](?![}\]])`;

/** By the name of an object in the catalog. */
const READERS = new Map<string, Reader>();

function newReader(object: string): Reader {
  const links = linksOf(object);
  const fields = [...new Set([...OWN, ...links.map(({ path }) => path[0] as string)])];
  const reader = {
    fields,
    places: new Map(fields.map((field, place) => [field, place])),
    links: links.map((link) => ({ place: fields.indexOf(link.path[0] as string), ...link })),
    topLevel: new RegExp(`\\n {2}"(${fields.join("|")})": (?:${PLAIN_OR_NESTED})`, "g"),
  };
  READERS.set(object, reader);
  return reader;
}

/** A declined payment leaves objects behind. */
function leftBy({ payment_intent, charge }: StripeObject, object: string): StripeObject {
  const own = object === "payment_intent" && isObject(payment_intent) ? payment_intent : {};
  return { ...own, ...(object === "charge" && { id: charge }), payment_intent, charge };
}

/** Parsing would cost more than all the rest of recording a write, so it is left for answers that nest what we want. */
function valuesIn(text: string, object: string, { fields, places, topLevel }: Reader): unknown[] {
  const plain: unknown[] = new Array(fields.length);
  let isEnough = text.startsWith(INDENTED);
  for (let match = isEnough && topLevel.exec(text); match; match = topLevel.exec(text)) {
    const value = match[2] ?? match[3];
    plain[places.get(match[1] as string) as number] = value;
    if (value === undefined) isEnough = false;
  }
  if (isEnough) return plain;
  try {
    const parsed: StripeObject = JSON.parse(text);
    const own = isObject(parsed.error) ? leftBy(parsed.error, object) : parsed;
    const flat: StripeObject = isObject(own.amount) ? { ...own, ...own.amount, amount: own.amount.value } : own;
    return fields.map((field) => flat[field]);
  } catch {
    return plain.with(0, plain[0] ?? LEADING_ID.exec(text)?.[1]);
  }
}

function collect(value: unknown, link: Link, depth: number, ids: string[]): void {
  const field = link.path[depth];
  if (Array.isArray(value)) for (const item of value.slice(0, MAX_OF_A_LIST)) collect(item, link, depth, ids);
  else if (field !== undefined) {
    if (isObject(value)) collect(value[field], link, depth + 1, ids);
  } else {
    const id = idOfObject(link.object, idOf(value));
    if (id) ids.push(id);
  }
}

/** `start` may be only the first part of the answer. `object` is what the operation returns. */
export function readAnswer(start: Buffer | undefined, object: string): Answered {
  const reader = READERS.get(object) ?? newReader(object);
  const values = start ? valuesIn(start.toString("latin1"), object, reader) : [];
  const linkedIds: string[] = [];
  for (const link of reader.links) if (values[link.place]) collect(values[link.place], link, 1, linkedIds);
  const [id, currency, amount, amountTotal, total] = values;
  return { id: idOfObject(object, id), currency, amount: amount ?? amountTotal ?? total, linkedIds };
}
