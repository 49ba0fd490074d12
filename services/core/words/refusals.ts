// Why a request is refused or held, for people other than its caller. The present tense lets a shadow's findings use it too.
import type { Reason } from "../refusal.ts";
import { asSentence, withoutMinorUnits } from "./messages.ts";

const HELD: Reason = "approval_required";

export const isHold = ({ reason }: { reason: string }): boolean => reason === HELD;

const SENTENCES: Record<Reason, string> = {
  request_malformed: "The request is not valid, or can be read in two ways.",
  route_unknown: "The proxy does not serve this route.",
  request_too_large: "The request, or Stripe's answer to it, is too large.",
  credential_missing: "The request has no credential.",
  credential_invalid: "The proxy cannot accept the credential.",
  credential_expired: "The credential has expired.",
  credential_revoked: "The credential is revoked.",
  credential_paused: "The credential is paused.",
  insufficient_scope: "The person's sign-in lacks a scope that the role requires.",
  grant_missing: "The credential lacks a grant for this.",
  account_not_allowed: "The credential may not use this account.",
  customer_not_allowed: "The credential is limited to one customer, and this is not shown to be theirs.",
  destination_not_allowed: "The credential may not pay this account.",
  file_not_allowed: "The credential may not use a file with this purpose.",
  address_not_allowed: "The credential may not be used from this address.",
  budget_exceeded: "A budget does not allow it.",
  field_restricted: "The request would get around a field that is hidden or stamped.",
  version_not_allowed: "The credential may not use this version of Stripe's API.",
  rule_refused: "A rule does not allow it.",
  approval_required: "A rule or a budget asks for a person's approval.",
  approval_denied: "It repeats a held request that was not carried out.",
  rate_limited: "A rate limit is used up.",
  upstream_unreachable: "The proxy got no usable answer from Stripe.",
  upstream_key_rejected: "Stripe rejects the proxy's own key.",
  upstream_timeout: "Stripe did not answer in time.",
  feed_stale: "The proxy has lost its store, so it cannot tell which credentials are revoked.",
  store_unavailable: "The proxy cannot get what the request needs from its store.",
  issuer_unreachable: "The proxy cannot reach the identity provider to check the sign-in.",
  overloaded: "The proxy has too many requests in progress.",
};

/** For these, the caller's message only says the same again, with advice. */
const SAID_IN_FULL = new Set([
  "credential_missing",
  "credential_expired",
  "upstream_timeout",
  "feed_stale",
  "overloaded",
]);

const isMessage = (detail: string): boolean => /[.?]$/.test(detail);

/** A shadow records `other` for an account that it cannot name. */
const accountInWords = (id: string): string | undefined =>
  id === "platform" ? "the platform's own account" : /^\w+_\w+$/.test(id) ? `the account ${id}` : undefined;

function stopInWords(detail: string, state: string): string {
  const ownStop = detail.replace(/^it /, "The credential ");
  return asSentence(ownStop === detail ? `The credential is ${state}, because ${detail}` : ownStop);
}

/** For a detail that names something: the grants, the rule, the budget, the account or the pause. */
const WITH_NAME: Partial<Record<Reason, (detail: string) => string | false | undefined>> = {
  grant_missing: (grants) =>
    !isMessage(grants) && `The credential lacks the ${grants.includes(", ") ? "grants" : "grant"} ${grants}.`,
  rule_refused: (rule) => `The rule '${rule}' does not allow it.`,
  budget_exceeded: (budget) => !isMessage(budget) && `It does not fit the budget for ${budget}.`,
  approval_required: (names) => `A person's approval is required by '${names.split("; ").join("' and '")}'.`,
  account_not_allowed: (id) => accountInWords(id) && `The credential may not use ${accountInWords(id)}.`,
  destination_not_allowed: (id) => accountInWords(id) && `The credential may not pay ${accountInWords(id)}.`,
  credential_revoked: (detail) => !/^[A-Z]/.test(detail) && stopInWords(detail, "revoked"),
  credential_paused: (detail) => !/^[A-Z]/.test(detail) && stopInWords(detail, "paused"),
};

/** A newer release may have reasons that this one lacks. */
export const reasonInWords = (reason: string): string =>
  Object.hasOwn(SENTENCES, reason)
    ? SENTENCES[reason as Reason]
    : `The reason is not known to this release: ${reason.replaceAll("_", " ")}.`;

const ROUTE_FIRST = /^([A-Z]+ \/\S*): (.*)$/s;

/** Takes the reason and the detail of an entry of activity or of a shadow's finding. The detail may hold a stranger's text. */
export function refusalInWords({ reason, detail = "" }: { reason: string; detail?: string }): string {
  const [, route, cause = detail] = ROUTE_FIRST.exec(detail) ?? [];
  if (route && reason === "route_unknown") return `The proxy does not serve ${route} for this credential.`;
  const hasName = cause !== "" && cause !== "other" && Object.hasOwn(WITH_NAME, reason);
  const message = isMessage(cause) && !SAID_IN_FULL.has(reason) ? ` ${withoutMinorUnits(cause)}` : "";
  const sentence = (hasName && WITH_NAME[reason as Reason]?.(cause)) || reasonInWords(reason) + message;
  return route ? `${sentence} The route is ${route}.` : sentence;
}

/** For the `detail` of an approval that failed, which is stored with the reason's code. */
export const failureInWords = (detail: string): string =>
  withoutMinorUnits(detail).replace(
    /^(The proxy did not send it): ([a-z_]+)\./,
    (_, start: string, reason: string) => `${start}. ${reasonInWords(reason)}`,
  );

/** The usage of an operation counts its holds among its refusals. This sets them apart. */
export function heldAndRefused(usage: { refusedCount: bigint; refusalReasons: Record<string, bigint> }): {
  held: bigint;
  refused: bigint;
  reasons: string[];
} {
  const { [HELD]: held = 0n, ...others } = usage.refusalReasons;
  const reasons = Object.entries(others).map(
    ([reason, times]) => `${reasonInWords(reason).slice(0, -1)} (${times.toLocaleString("en-US")}).`,
  );
  return { held, refused: usage.refusedCount - held, reasons };
}
