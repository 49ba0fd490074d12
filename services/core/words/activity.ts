// An entry of activity in words, for the command line and the console.
import type { ActivityEntry } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { moneyInWords } from "../catalog/currencies.ts";
import { CALLER_LEFT, isUpstreamReason } from "../refusal.ts";
import { STATE_WORDS } from "./approvals.ts";
import { asSentence, errorInWords } from "./messages.ts";
import { count } from "./numbers.ts";
import { failureInWords, isHold, reasonInWords, refusalInWords } from "./refusals.ts";

export interface Result {
  text: string;
  style: "green" | "yellow" | "red";
  /** One or more sentences, or none if all went well. */
  why: string;
}

const hold = (state: ApprovalState, text: string, style: Result["style"]): [string, Result] => [
  ApprovalState[state].toLowerCase(),
  { text, style, why: STATE_WORDS[state].meaning },
];

/** By the name of the approval's state. */
const HOLDS = new Map([
  hold(ApprovalState.PENDING, "held", "yellow"),
  hold(ApprovalState.APPROVED, "approved", "yellow"),
  hold(ApprovalState.EXECUTED, "approved", "green"),
  hold(ApprovalState.DENIED, "denied", "red"),
  hold(ApprovalState.EXPIRED, "expired", "red"),
  hold(ApprovalState.CANCELLED, "cancelled", "red"),
  hold(ApprovalState.FAILED, "failed", "red"),
  hold(ApprovalState.UNKNOWN, "outcome unknown", "yellow"),
]);
const HOLD_FORGOTTEN: Result = { text: "held", style: "yellow", why: "How it ended is not known here." };

/** For a refusal whose message was not kept. */
const ADMIN_ERRORS = new Map([
  ["unauthenticated", "The token was missing or not valid."],
  ["permission_denied", "The caller's access does not allow it."],
  ["invalid_argument", "The call was not valid."],
  ["not_found", "What it named does not exist."],
]);

export function amountInWords({ amount, currency }: Pick<ActivityEntry, "amount" | "currency">): string {
  if (amount === undefined) return "";
  // A refund's request has no currency, and not every currency has cents.
  return currency
    ? moneyInWords(amount, currency)
    : `${moneyInWords(amount, "usd").replace("$", "")} if in dollars or euros`;
}

function adminResult({ verdict, reason, detail, operation }: ActivityEntry): Result {
  const isReason = detail !== "" && operation !== "CreateOperator";
  if (!reason) return { text: "ok", style: "green", why: asSentence(isReason ? `reason given: ${detail}` : detail) };
  if (verdict === "allowed")
    return { text: "outcome unknown", style: "yellow", why: "The call failed, but its change may have been stored." };
  const why = errorInWords(detail) || (ADMIN_ERRORS.get(reason) ?? "The control plane did not accept it.");
  return { text: "refused", style: "red", why: asSentence(why) };
}

/** For a write that Stripe received. */
function sentResult(entry: ActivityEntry): Result {
  const { reason, status, detail, replayed } = entry;
  const unknown = (why: string): Result => ({ text: "outcome unknown", style: "yellow", why });
  if (reason === "upstream_key_rejected") return { text: "failed", style: "red", why: refusalInWords(entry) };
  if (reason) return unknown(refusalInWords(entry));
  if (status === CALLER_LEFT) return unknown("The caller left before Stripe answered.");
  const said = detail ? asSentence(`Stripe said: ${detail}`) : `Stripe answered with status ${status}.`;
  if (status >= 400 && status < 500) return { text: "refused by Stripe", style: "red", why: said };
  if (status >= 300) return unknown(`${said} It may have acted on the request.`);
  if (!replayed) return { text: "ok", style: "green", why: "" };
  return { text: "repeat", style: "green", why: "It got the answer of an earlier request, and nothing new happened." };
}

export function resultInWords(entry: ActivityEntry): Result {
  const { type, verdict, reason, detail, approvalState } = entry;
  if (type === "admin") return adminResult(entry);
  if (type === "approval") {
    const ending = HOLDS.get(reason) ?? HOLD_FORGOTTEN;
    return { ...ending, why: asSentence(failureInWords(detail)) || ending.why };
  }
  if (isHold(entry)) {
    const ending = HOLDS.get(approvalState) ?? HOLD_FORGOTTEN;
    return { ...ending, why: `${refusalInWords(entry)} ${ending.why}` };
  }
  if (verdict !== "refused") return sentResult(entry);
  if (!reason) return { text: "not sent", style: "red", why: "The caller left before it was sent." };
  return { text: isUpstreamReason(reason) ? "not sent" : "refused", style: "red", why: refusalInWords(entry) };
}

/** A kind is named only where the operation and the amount could mislead. */
function kindsInWords(entry: ActivityEntry): string[] {
  const { operation, amount, currency, kinds, kindAmounts, verdict } = entry;
  const counts = verdict === "refused" ? "If sent, it counts" : "Counts";
  const others = kinds.filter((kind) => kindAmounts[kind] !== amount || !operation.startsWith(`${kind}:`));
  const unknown = others.filter((kind) => kindAmounts[kind] === undefined);
  const known = others
    .filter((kind) => !unknown.includes(kind))
    .map((kind) => `${kind}: ${amountInWords({ amount: kindAmounts[kind], currency })}`);
  return [
    known.length > 0 ? `${counts} as ${known.join("; ")}.` : "",
    unknown.length > 0 ? `${counts} as ${unknown.join(", ")}, with an amount that is not known.` : "",
  ];
}

/** Why it ended as it did, and what else a table's columns leave out. */
export function detailInWords(entry: ActivityEntry): string[] {
  const { approvedBy, shadowReason, idsIncomplete, changes } = entry;
  const shadowVerb = isHold({ reason: shadowReason }) ? "held" : "refused";
  return [
    approvedBy.length > 0 ? `Approved by ${approvedBy.join(", ")}.` : "",
    resultInWords(entry).why,
    idsIncomplete ? "It may have been about objects that were not recorded." : "",
    shadowReason && `The role's shadow would have ${shadowVerb} it. ${reasonInWords(shadowReason)}`,
    ...kindsInWords(entry),
    ...changes,
  ].filter(Boolean);
}

/** The ids to show, the one that was searched for first. What an answer only mentions is otherwise left out. */
export function idsToShow({ objectIds, relatedIds, verdict }: ActivityEntry, searched = ""): string[] {
  const all = [...objectIds, ...relatedIds];
  return [...new Set([...all.filter((id) => id === searched), ...(verdict === "refused" ? all : objectIds)])];
}

/** Describes what a gap lost. */
export function lossInWords({ reason, count: lost, subject }: ActivityEntry): string {
  if (reason === "process_silent") return `${subject} fell silent, and its last entries may be missing`;
  if (lost === 0) return "the store lost data, and earlier entries may be missing";
  const entries = count(lost, "earlier entry", "earlier entries");
  return reason === "store_lost_data" ? `the store lost up to ${entries}` : `the store could not take ${entries}`;
}
