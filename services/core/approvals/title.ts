// What a held request does, and to whom. Of the caller's text, a title has only numbers and what has the shape of an id.
import { asId, idsNamedIn } from "../activity/ids.ts";
import { PAYER_NAMES } from "../catalog/accounts.ts";
import { isCurrency, moneyInWords } from "../catalog/currencies.ts";
import type { MoneyKind } from "../catalog/money.ts";
import { findResource, isUnknown, type Operation } from "../catalog/operations.ts";
import { referencesInPath } from "../catalog/routes.ts";
import { type Amount, type Amounts, largestAmount, UNKNOWABLE } from "../money/at-risk.ts";
import { partiesIn } from "../policy/restrictions/destinations.ts";
import { isExpansion, type Parameter, parameterValues } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Addition } from "../request/rewrite.ts";
import { capitalized } from "../words/messages.ts";
import { listWithMore } from "../words/numbers.ts";
import { OPENINGS, PHRASES, TIME_PARAMETERS } from "./phrases.ts";

const MAX_IDS = 4;
const MAX_NAMES = 8;
const COUPON_TERMS = ["amount_off", "currency_options", "duration", "duration_in_months", "percent_off"];
/** The parameters in which an account is paid. */
const PAYEE_NAMES = ["destination", "recipient"];
/** Too few words for a sentence. */
const ID_SHAPE = /^[a-z]+(_[A-Za-z0-9]{1,70}){1,2}$/;

const listAfter = (before: string, items: readonly string[]): string =>
  items.length > 0 ? `${before} ${items.join(", ")}` : "";

const showableIds = (ids: readonly string[]): string[] =>
  [...new Set(ids)].filter((id) => ID_SHAPE.test(id) && asId(id) === id).slice(0, MAX_IDS);

/** Stripe refuses the request unless these name objects. An id anywhere else, as in a description, may be a decoy. */
function idsActedOn(request: StripeRequest): string[] {
  const { operation, ids, parameters } = request;
  const named = parameters.items.filter(({ name }) => Object.hasOwn(operation.references, name.full));
  return idsNamedIn(request, false).filter((id) => ids.includes(id) || named.some(({ value }) => value === id));
}

function accountsNamed(request: StripeRequest, names?: readonly string[]): string[] {
  const parties = partiesIn(request).filter(({ name }) => !names || names.includes(name.last));
  return showableIds(parties.map(({ value }) => value).filter((id) => id.startsWith("acct_")));
}

/** The path can also name its parent or a part of it, as `/v1/invoices/{}/lines/{}` does. */
const findOwnId = (request: StripeRequest): string | undefined =>
  referencesInPath(request).findLast(({ object }) => findResource(object) === request.operation.resource)?.id;

const pluralName = ({ resource }: Operation): string => resource.replace(/^v2\.(core\.)?/, "").replace(/[._]/g, " ");

function nameObject(operation: Operation, id: string | undefined): string {
  const singular = pluralName(operation)
    .replace(/ies$/, "y")
    .replace(/(?<!s)s$/, "");
  return id ? `${singular} ${id}` : `${/^[aeiou]/.test(singular) ? "an" : "a"} ${singular}`;
}

function findOpening({ operation, parameters }: StripeRequest): string {
  if (isUnknown(operation)) return "Read a route that the catalog lacks";
  const opening = OPENINGS[operation.name]?.find(
    (each) => !each.if || parameterValues(parameters.items, each.if[0]).some((value) => each.if?.[1].test(value)),
  );
  if (opening) return opening.text;
  const { action } = operation;
  const verb = capitalized(action.replaceAll("_", " "));
  if (action === "list" || action === "search") return `${verb} ${pluralName(operation)}`;
  return `${verb}${action.includes("_") ? ":" : ""} {object}{sum}`;
}

const inWords = ({ amountMinor, currency }: Amount): string => moneyInWords(amountMinor, currency);

const only = (amounts: Amounts, wanted: MoneyKind): Amounts =>
  amounts === UNKNOWABLE ? amounts : amounts.filter(({ kind, amountMinor }) => kind === wanted && amountMinor > 0);

function describeAmount(amounts: Amounts): string {
  if (amounts === UNKNOWABLE) return "an unknown amount";
  const largest = largestAmount(amounts);
  return largest ? inWords(largest) : "nothing";
}

/** As in ` for $45.00, a credit of $5.00`. */
function describeSum(amounts: Amounts, { operation, parameters }: StripeRequest): string {
  if (amounts === UNKNOWABLE) {
    const givesTime =
      operation.name === "subscriptions:update" && parameters.items.every(({ name }) => TIME_PARAMETERS.has(name.root));
    return givesTime ? "" : " for an unknown amount";
  }
  const credit = largestAmount(only(amounts, "credits"));
  const debit = largestAmount(only(amounts, "debits"));
  const largest = largestAmount(amounts);
  const isTold = largest?.amountMinor === Math.max(credit?.amountMinor ?? 0, debit?.amountMinor ?? 0);
  return [
    largest && !isTold && ` for ${inWords(largest)}`,
    credit && `, a credit of ${inWords(credit)}`,
    debit && `, a debit of ${inWords(debit)}`,
  ]
    .filter(Boolean)
    .join("");
}

function describeParameter({ name, value }: Parameter, { operation, parameters }: StripeRequest): string | undefined {
  if (operation.access === "read" || !operation.parameters.has(name.root)) return undefined;
  // A new object has nothing to clear.
  if (operation.creates && value === "") return undefined;
  // A promotion code offers its coupon, and applies it to nobody.
  if (name.root === "coupon" && operation.resource === "promotion_codes") return undefined;
  if (name.full !== "amount_off") return Object.hasOwn(PHRASES, name.shape) ? PHRASES[name.shape]?.(value) : undefined;
  const currency = parameterValues(parameters.items, "currency")[0]?.toLowerCase();
  return isCurrency(currency) && /^[1-9]\d{0,14}$/.test(value)
    ? `${moneyInWords(Number(value), currency)} off`
    : undefined;
}

/** An update also names all else that it changes, so that a harmless phrase cannot stand in for the whole. */
function describeParameters(request: StripeRequest): string[] {
  const { operation, parameters } = request;
  const phrases = new Map<string, string>();
  const others = new Set<string>();
  for (const parameter of parameters.items) {
    const { name } = parameter;
    const phrase = describeParameter(parameter, request);
    if (phrase) phrases.set(name.shape, phrase);
    else if (!isExpansion(name)) others.add(operation.parameters.has(name.root) ? name.root : "an unknown parameter");
  }
  const said = [...new Set(phrases.values())];
  if (operation.name === "coupons:create") {
    if (!phrases.has("max_redemptions")) said.push("with no limit on redemptions");
    const unread = COUPON_TERMS.filter((name) => others.has(name));
    if (unread.length > 0) said.push(`and terms in ${unread.join(", ")}`);
  }
  if (!operation.action.startsWith("update") || others.size === 0) return said;
  return [...said, `change ${listWithMore([...others], MAX_NAMES)}`];
}

export interface Titled {
  request: StripeRequest;
  amounts: Amounts;
  /** The account that it acts as, or else empty. */
  account: string;
  /** The parameters that the proxy adds. */
  additions: readonly Addition[];
}

/** As in `Refund $250.00 of ch_123`. */
export function writeTitle({ request, amounts, account, additions }: Titled): string {
  const { operation } = request;
  const added = additions.filter(({ path }) => path.join() === "customer").map(({ value }) => value);
  const payees = accountsNamed(request, PAYEE_NAMES);
  const payers = accountsNamed(request, PAYER_NAMES);
  const parties = accountsNamed(request);
  const ids = showableIds([...added, ...payers, ...idsActedOn(request).filter((id) => !parties.includes(id))]);
  const released = largestAmount(only(amounts, "credits"));

  // Each id is said once: where the opening has a place for it, or else after it.
  const unsaid = new Set([...ids, ...payees, ...parties]);
  const take = (some: readonly string[]): string[] => some.filter((id) => unsaid.delete(id));
  const places: Record<string, () => string> = {
    amount: () => describeAmount(amounts),
    charge: () => describeAmount(only(amounts, "charges")),
    debit: () => describeAmount(only(amounts, "debits")),
    release: () => (released ? ` and release ${inWords(released)}` : ""),
    sum: () => describeSum(amounts, request),
    object: () => nameObject(operation, take(ids.filter((id) => id === findOwnId(request)))[0]),
    customer: () => take(ids.filter((id) => id.startsWith("cus_") || payers.includes(id)))[0] ?? "a customer",
    payee: () => take(payees).join(", ") || take(ids.filter((id) => /^(ba|card)_/.test(id))).join(", ") || "an account",
    of: () => listAfter(" of", take(ids)),
    to: () => listAfter(" to", take(ids)),
  };
  return [
    findOpening(request).replace(/\{(\w+)\}/g, (_match, place: string) => places[place]?.() ?? ""),
    listAfter(", with", take(ids)),
    listAfter(", paying", take(payees)),
    listAfter(", involving", take(parties)),
    listAfter(", as", showableIds(account.split("/").slice(-1))),
    listAfter(":", describeParameters(request)),
  ].join("");
}
