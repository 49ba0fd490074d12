import type { Admission } from "../access/gate.ts";
import { subjectParameter } from "../catalog/accounts.ts";
import { type Reason, Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { checkNeeds, expansionOf, type Need, needsOf } from "./needs.ts";
import type { Plan } from "./restriction.ts";

export interface Decision {
  /** Absent if the request is allowed, once its plan is carried out. */
  readonly refusal: Refusal | undefined;
  readonly needs: readonly Need[];
  readonly plan: Plan;
}

/** The account that a request acts as: the one that it names, or else the one that the proxy adds. */
export const actingAccountOf = ({
  request,
  decision,
}: {
  request?: StripeRequest;
  decision?: Decision;
}): string | undefined => request?.headers.context ?? request?.headers.account ?? decision?.plan.account;

export const WRITES_PAUSED = new Refusal(
  "credential_paused",
  "The credential's writes are paused. Reads still work. Ask whoever runs the proxy to resume it.",
);

/** Where a grant would not help, or the caller should learn nothing of grants. */
const BEFORE_GRANTS = new Set<Reason>(["address_not_allowed", "credential_paused", "route_unknown"]);

/** The one judgement of a request, for the proxy and for `CheckRequest`. It is pure. */
export function decide(
  { credential, mask, underOrganisation, writesPaused }: Omit<Admission, "stripeKey">,
  request: StripeRequest,
): Decision {
  const expansion = expansionOf(request);
  const needs = needsOf(request, expansion, credential.classic);
  const plan: Plan = { expansion, needs, underOrganisation, additions: [], proofs: [], spends: [] };
  let restricted = writesPaused && request.operation.access === "write" ? WRITES_PAUSED : undefined;
  for (const check of credential.terms.checks) restricted ??= check(request, plan);
  const refusal =
    restricted && BEFORE_GRANTS.has(restricted.reason) ? restricted : (checkNeeds(needs, mask) ?? restricted);
  return { refusal, needs, plan };
}

/** These reasons are about something that the request contains, so no parameter in its body can undo them. */
const FOR_WHAT_IS_THERE = new Set<Reason>([
  "address_not_allowed",
  "credential_paused",
  "destination_not_allowed",
  "field_restricted",
  "grant_missing",
  "route_unknown",
  "version_not_allowed",
]);

/** The refusal of a request whose body has not been read, if no body could lift it. */
export function refusalOnHead(admission: Omit<Admission, "stripeKey">, request: StripeRequest): Refusal | undefined {
  const { refusal } = decide(admission, request);
  if (!refusal) return undefined;
  const { operation, ids } = request;
  const { reason } = refusal;
  const isFinal =
    FOR_WHAT_IS_THERE.has(reason) ||
    (operation.upload && reason !== "rule_refused") ||
    (reason === "account_not_allowed" && subjectParameter(operation) === undefined) ||
    (reason === "customer_not_allowed" && ids.length > 0);
  return isFinal ? refusal : undefined;
}
