import type { Admission } from "../gate.ts";
import type { Reason, Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { checkNeeds, expansionOf, type Need, needsOf } from "./needs.ts";
import type { Plan } from "./restriction.ts";

export interface Decision {
  /** Absent if the request is allowed, once its plan is carried out. */
  readonly refusal: Refusal | undefined;
  readonly needs: readonly Need[];
  readonly plan: Plan;
}

/** Where a grant would not help, or the caller should learn nothing of grants. */
const BEFORE_GRANTS = new Set<Reason>(["address_not_allowed", "route_unknown"]);

/** The one judgement of a request, for the proxy and for `CheckRequest`. It is pure. */
export function decide(
  { credential, mask, underOrganisation }: Omit<Admission, "stripeKey">,
  request: StripeRequest,
): Decision {
  const expansion = expansionOf(request);
  const needs = needsOf(request, expansion, credential.classic);
  const plan: Plan = { expansion, underOrganisation, additions: [], proofs: [], spends: [] };
  let restricted: Refusal | undefined;
  for (const check of credential.terms.checks) restricted ??= check(request, plan);
  const refusal =
    restricted && BEFORE_GRANTS.has(restricted.reason) ? restricted : (checkNeeds(needs, mask) ?? restricted);
  return { refusal, needs, plan };
}
