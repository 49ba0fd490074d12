// Reads the ids and the amount in Stripe's answer to a write.
import { type Link, linksOf } from "../catalog/links.ts";
import { idOf, isObject, type StripeObject } from "../objects/object.ts";
import { idOfObject } from "./ids.ts";

export interface Answered {
  id: string | undefined;
  /** The other objects that it names, some of them twice. */
  linkedIds: string[];
  /** The best first. Neither they nor the currency have been checked. */
  amounts: unknown[];
  currency: unknown;
}

interface Reader {
  links: Link[];
  /** Stripe indents its answers, and JSON has no line break within a string. So this finds top-level fields only. */
  topLevel: RegExp;
}

const AMOUNTS = ["amount", "amount_total", "total"];
const MAX_OF_A_LIST = 10;
const INDENTED = '{\n  "';
const LEADING_ID = /^\s*\{\s*"id"\s*:\s*"([^"\\]+)"/;
const PLAIN_OR_NESTED = String.raw`"([^"\\]*)"|(-?\d+)|[{[](?![}\]])`;

/** By the name of an object in the catalog. */
const READERS = new Map<string, Reader>();

function readerOf(object: string): Reader {
  const known = READERS.get(object);
  if (known) return known;
  const links = linksOf(object);
  const names = new Set(["id", "error", "currency", ...AMOUNTS, ...links.map(({ path }) => path[0])]);
  const reader = { links, topLevel: new RegExp(`\\n {2}"(${[...names].join("|")})": (?:${PLAIN_OR_NESTED})`, "g") };
  READERS.set(object, reader);
  return reader;
}

/** A declined payment leaves objects behind. */
function leftBy({ payment_intent, charge }: StripeObject, object: string): StripeObject {
  const own = object === "payment_intent" && isObject(payment_intent) ? payment_intent : {};
  return { ...own, ...(object === "charge" && { id: charge }), payment_intent, charge };
}

/** Parsing would cost more than all the rest of recording a write, so it is left for answers that nest what we want. */
function fieldsIn(text: string, object: string, topLevel: RegExp): StripeObject {
  const plain: StripeObject = {};
  let isEnough = text.startsWith(INDENTED);
  for (const [, name, string, number] of isEnough ? text.matchAll(topLevel) : []) {
    plain[name as string] = string ?? number;
    isEnough &&= (string ?? number) !== undefined;
  }
  if (isEnough) return plain;
  try {
    const value: StripeObject = JSON.parse(text);
    const fields = isObject(value.error) ? leftBy(value.error, object) : value;
    return isObject(fields.amount) ? { ...fields, ...fields.amount, amount: fields.amount.value } : fields;
  } catch {
    return { id: LEADING_ID.exec(text)?.[1], ...plain };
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
  const { links, topLevel } = readerOf(object);
  const fields = start ? fieldsIn(start.toString("latin1"), object, topLevel) : {};
  const linkedIds: string[] = [];
  for (const link of links) collect(fields, link, 0, linkedIds);
  const amounts = AMOUNTS.map((name) => fields[name]);
  return { id: idOfObject(object, fields.id), linkedIds, amounts, currency: fields.currency };
}
