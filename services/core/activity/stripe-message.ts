// Stripe's message for a request that it refused. Every viewer may read activity, and it is stored unencrypted, but the
// message can quote the request or a customer's data. So whatever may be personal or secret is replaced with `…`.
import { isCurrency } from "../catalog/currencies.ts";
import { isMetadata } from "../catalog/free-text.ts";
import { PII_FIELDS } from "../catalog/personal-data.ts";
import { KIB } from "../limits.ts";
import { isObject, parseJson, valueAt } from "../objects/object.ts";
import type { StripeRequest } from "../request/request.ts";
import { cutShort, withoutSecrets } from "../text.ts";

const MASK = "…";
const KEPT_CHARS = 300;
/** Recording is not done in turns. Beyond these, only the error's code is kept. */
const MOST = { answerBytes: 64 * KIB, messageChars: 2000, values: 500 };
const PRIVATE_NAMES = new Set([...PII_FIELDS, ..."description number cvc pin password client_secret".split(" ")]);

/** An enum's value or an amount, which the message needs to make sense. */
const CODE = /^([a-z_]{1,60}|-?\d{1,9})$/;
/** A value may have quotes of its own, so it ends at the last one before the next value. */
const QUOTED = /(?<!\w)'((?:(?!\s').)*|.*)'(?!\w)/gs;
/** Where else Stripe repeats a value: in double quotes, or after `Invalid integer: ` or `No such customer: `. */
const REPEATED = /(?<=").*(?=")|(?<=^(?:Invalid|No such) [^:]{1,60}: )(?!must |['"]).*?(?=; |\. [A-Z]|$)/gs;
/** An email address, a client secret, a link other than to Stripe's manual, and a card's, phone's or account's number. */
const PRIVATE_SHAPE =
  /[^\s'"(<]+@[^\s'"),>]*\w|\w+_secret_\w+|https?:\/\/(?!(?:docs|support)\.stripe\.com\/|stripe\.com\/docs\b)\S+|\b[A-Z]{2}\d\d[A-Z\d]{11,30}\b|(?<![\w$.,])(?!\d{4}-\d\d-\d\d\b)(?:[A-Z]{2})?\d(?:[ ()-]{0,2}\d){6,}/g;

export interface RefusedByStripe {
  request: StripeRequest;
  /** What the caller got, without keys and hidden fields. */
  answer: Buffer;
  /** What Stripe sent, which may have the objects that the error is about. */
  unfiltered: Buffer | undefined;
  /** The fields that the policy hides. */
  redact: readonly string[];
  /** The ids that the entry has anyway. */
  ids: readonly string[];
}

function stringsUnder(
  value: unknown,
  isPrivateName: (name: string) => boolean,
  isPrivate = false,
  depth = 0,
): string[] {
  if (typeof value === "string" || typeof value === "number") return isPrivate ? [String(value)] : [];
  if (!isObject(value) || depth > 8) return [];
  return Object.entries(value).flatMap(([name, inner]) =>
    stringsUnder(inner, isPrivateName, isPrivate || isPrivateName(name), depth + 1),
  );
}

/** Undefined if they cannot all be known, as when Stripe's answer was compressed or is replayed. */
function privateValues({ request, unfiltered, redact }: RefusedByStripe): string[] | undefined {
  const answer = parseJson(unfiltered?.toString() ?? "");
  if (answer === undefined) return undefined;
  const isPrivateName = (name: string): boolean =>
    PRIVATE_NAMES.has(name) || isMetadata(name) || redact.includes(name.toLowerCase());
  const sent = request.parameters.items
    .filter(({ name, value }) => name.isFreeText || name.path.some(isPrivateName) || !CODE.test(value))
    .map(({ value }) => value);
  return [...request.ids, ...sent, ...stringsUnder(answer, isPrivateName)].map((value) => value.trim());
}

/** Only where it stands alone, so that a name such as `Ann` leaves `cannot` whole. */
const standingAlone = (value: string): RegExp =>
  new RegExp(`(?<![a-z\\d])${value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}(?![a-z\\d])`, "gi");

function masked(message: string, refused: RefusedByStripe): string | undefined {
  const values = privateValues(refused);
  if (!values || values.length > MOST.values) return undefined;
  const isKept = (text: string): boolean => refused.ids.includes(text) || isCurrency(text.toLowerCase());
  const lowerCase = message.toLowerCase();
  return values
    .filter((value) => value.length > 2 && lowerCase.includes(value.toLowerCase()) && !isKept(value))
    .sort((a, b) => b.length - a.length)
    .reduce((text, value) => text.replace(standingAlone(value), MASK), withoutSecrets(message))
    .replace(QUOTED, (whole, text) => (isKept(text) ? whole : `'${MASK}'`))
    .replace(REPEATED, (text) => (isKept(text) ? text : MASK))
    .replace(PRIVATE_SHAPE, MASK);
}

/** Empty if the answer has neither a message nor a code. */
export function stripeMessage(refused: RefusedByStripe): string {
  const { answer, request } = refused;
  const parsed = answer.length > MOST.answerBytes ? undefined : parseJson(answer.toString());
  const [message, code] = ["message", "code"].map((field) => valueAt(parsed, ["error", field]));
  const isReadable =
    typeof message === "string" &&
    message !== "[redacted]" &&
    message.length <= MOST.messageChars &&
    request.parameters.items.length <= MOST.values;
  const text =
    (isReadable && masked(message, refused)) ||
    (typeof code === "string" && CODE.test(code) ? code.replaceAll("_", " ") : "");
  return cutShort(text, KEPT_CHARS);
}
