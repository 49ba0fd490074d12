import { subjectParameter } from "../catalog/accounts.ts";
import type { Reason, Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { judge, type TermsInForce } from "./verdict.ts";

/** These reasons are about something that the request contains, so no parameter in its body can undo them. */
const FINAL_REASONS = new Set<Reason>([
  "address_not_allowed",
  "credential_paused",
  "destination_not_allowed",
  "field_restricted",
  "grant_missing",
  "route_unknown",
  "version_not_allowed",
]);

/** The refusal of a request whose body has not been read, if no body could lift it. */
export function refusalOnHead(inForce: TermsInForce, request: StripeRequest): Refusal | undefined {
  // No refusal by a budget is final, so its owners do not matter.
  const verdict = judge(inForce, [], request);
  if (verdict.kind !== "refuse") return undefined;
  const { operation, ids } = request;
  const { reason } = verdict.refusal;
  const isFinal =
    FINAL_REASONS.has(reason) ||
    (operation.upload && reason !== "rule_refused") ||
    (reason === "account_not_allowed" && subjectParameter(operation) === undefined) ||
    (reason === "customer_not_allowed" && ids.length > 0);
  return isFinal ? verdict.refusal : undefined;
}
