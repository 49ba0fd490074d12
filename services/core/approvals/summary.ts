// A held request in words. Of the caller's text, the title has only what has the shape of an id.
import { asId, idsNamedIn } from "../activity/ids.ts";
import { moneyInWords } from "../catalog/currencies.ts";
import { isUnknown, OPERATIONS, type Operation, UNKNOWN } from "../catalog/operations.ts";
import { type Amounts, largestOf, UNKNOWABLE } from "../money/stake.ts";
import { partiesIn } from "../policy/restrictions/destinations.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";
import type { Approval, State } from "./approval.ts";

const MOST_IDS = 4;
/** Too few words for a sentence. */
const ID_SHAPE = /^[a-z]+(_[A-Za-z0-9]{1,70}){1,2}$/;

/** A verb for the amount, and the word before the ids. */
const PAYMENTS: Record<string, [verb: string, joiner: string]> = {
  "application_fee_refunds:create": ["Refund", "of"],
  "charges:capture": ["Capture", "of"],
  "charges:create": ["Charge", "to"],
  "payment_intents:capture": ["Capture", "of"],
  "payouts:create": ["Pay out", "to"],
  "refunds:create": ["Refund", "of"],
  "transfer_reversals:create": ["Take back", "of"],
  "transfers:create": ["Transfer", "to"],
};

const FATES: Record<State, string> = {
  pending: "was still waiting",
  approved: "was being sent",
  denied: "was denied",
  expired: "expired",
  cancelled: "was cancelled",
  executed: "was carried out",
  failed: "failed",
  unknown: "may have been carried out",
};

export const operationOf = ({ operation }: Approval): Operation => OPERATIONS[operation] ?? UNKNOWN.read;

export const alsoNeeded = (approval: Approval): string[] =>
  approval.needs.filter((name) => name !== operationOf(approval).name);

const part = (before: string, items: readonly (string | undefined)[]): string =>
  items.some(Boolean) ? `${before} ${items.join(", ")}` : "";

function deedOf(operation: Operation, hasId: boolean): string {
  if (isUnknown(operation)) return "Read a route that the catalog lacks";
  const { resource, action } = operation;
  const plural = resource.replace(/^v2\.(core\.)?/, "").replace(/[._]/g, " ");
  const singular = plural.replace(/ies$/, "y").replace(/(?<!s)s$/, "");
  const verb = action.charAt(0).toUpperCase() + action.slice(1).replaceAll("_", " ");
  if (action.includes("_")) return `${verb}: ${singular}`;
  if (action === "list" || action === "search") return `${verb} ${plural}`;
  return `${verb} ${hasId ? "" : /^[aeiou]/.test(singular) ? "an " : "a "}${singular}`;
}

const shown = (ids: readonly string[]): string[] =>
  [...new Set(ids)].filter((id) => ID_SHAPE.test(id) && asId(id) === id).slice(0, MOST_IDS);

/** Stripe refuses the request unless these name objects. An id anywhere else, as in a description, may be a decoy. */
function idsActedOn(request: StripeRequest): string[] {
  const { operation, ids, parameters } = request;
  const named = parameters.items.filter(({ name }) => Object.hasOwn(operation.references, name.full));
  return idsNamedIn(request, false).filter((id) => ids.includes(id) || named.some(({ value }) => value === id));
}

/** As in `Refund $250.00 of ch_123`. */
export function titleOf(request: StripeRequest, amounts: Amounts, account: string): string {
  const { operation } = request;
  const largest = largestOf(amounts);
  const amount =
    amounts === UNKNOWABLE ? "an unknown amount" : largest && moneyInWords(largest.amountMinor, largest.currency);
  const paid = shown(partiesIn(request).map(({ value }) => value)).filter((id) => id.startsWith("acct_"));
  const ids = shown(idsActedOn(request)).filter((id) => !paid.includes(id));
  const actingAs = part(", as", shown(account.split("/").slice(-1)));

  const [verb, joiner] = PAYMENTS[operation.name] ?? [];
  if (verb && amount) {
    const [first, second] = operation.name === "transfers:create" ? [paid, ids] : [ids, paid];
    const rest = part(first === paid ? ", with" : ", paying", second);
    return `${verb} ${amount}${part(` ${joiner}`, first)}${rest}${actingAs}`;
  }
  const own = operation.creates ? [] : ids.filter((id) => id === request.ids.at(-1));
  const others = ids.filter((id) => !own.includes(id));
  const deed = deedOf(operation, own.length > 0) + part("", own);
  return deed + part(" for", [amount]) + part(", with", others) + part(", paying", paid) + actingAs;
}

export const repeatInWords = ({ repeatOf }: Approval): string =>
  repeatOf
    ? `The same request, held at ${new Date(repeatOf.createTimeMs).toISOString().slice(0, 16).replace("T", " ")} UTC as ${repeatOf.id}, ${FATES[repeatOf.state]}.`
    : "";

export const askerInWords = ({ credentialId, role }: Pick<Approval, "credentialId" | "role">): string =>
  role ? `${credentialId} of the role ${role}` : credentialId;

/** A delegating credential chooses the names of its children and their rules, and must not end the quotation. */
const quoted = (name: string): string => quote(name.replace(/['\\]/g, "\\$&"));

/** A repeat comes first, since it is the likeliest reason to say no. */
export function summaryOf(approval: Approval): string {
  const { title, credentialName, rules } = approval;
  const besides = alsoNeeded(approval);
  return [
    repeatInWords(approval),
    `${title}.`,
    besides.length > 0 && `It also needs ${besides.join(", ")}.`,
    `Asked by ${askerInWords(approval)}${credentialName && `, named ${quoted(credentialName)}`}.`,
    `Held by the rule${rules.length > 1 ? "s" : ""} ${rules.map(quoted).join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
