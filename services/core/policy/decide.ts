import type { Admission } from "../gate.ts";
import type { Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import { checkNeeds, expansionOf, type Need, needsOf } from "./needs.ts";
import type { Plan } from "./restriction.ts";

export interface Decision {
  /** Absent if the request is allowed, once its plan is carried out. */
  readonly refusal: Refusal | undefined;
  readonly needs: readonly Need[];
  readonly plan: Plan;
}

/** The one judgement of a request, for the proxy and for `CheckRequest`. It is pure. */
export function decide({ credential, mask }: Pick<Admission, "credential" | "mask">, request: StripeRequest): Decision {
  const expansion = expansionOf(request);
  const needs = needsOf(request, expansion, credential.classic);
  const plan: Plan = { expansion, additions: [], proofs: [], spends: [] };
  let refusal = checkNeeds(needs, mask);
  for (const check of credential.terms.checks) refusal ??= check(request, plan);
  return { refusal, needs, plan };
}
