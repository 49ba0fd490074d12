// Judges a request that has been sent under its role's shadow, in the order of the pipeline. It reads no counter.
// A new way for the pipeline to refuse a request outside `judge` must be added here too.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { LASTING } from "../../core/catalog/lasting.ts";
import type { Operation } from "../../core/catalog/operations.ts";
import type { Credential, Following } from "../../core/credential/credential.ts";
import { LIMITS } from "../../core/limits.ts";
import { proofsToShow } from "../../core/ownership/answer.ts";
import { NOT_OWNED, provesAll } from "../../core/ownership/ownership.ts";
import type { Plan } from "../../core/policy/restriction.ts";
import { Refusal } from "../../core/refusal.ts";
import { withAdditions } from "../../core/request/rewrite.ts";
import type { Finding } from "../../core/roles/findings.ts";
import { judge, type Passed } from "../../core/verdict/verdict.ts";
import type { Filtered } from "../pipeline/filter.ts";
import type { Forwarded } from "../pipeline/forward.ts";
import { answerTooLarge, isFiltered } from "../pipeline/reply.ts";
import type { Plane } from "../plane.ts";
import { Evidence } from "./evidence.ts";
import { holdObjection, toObjection } from "./objection.ts";

export interface Judgement {
  readonly finding: Finding;
  /** The request alone is enough to refuse it, so it would not have come as far as the rate limit. */
  readonly isEarly?: boolean;
  /** Present if it would have come as far as the budgets. */
  readonly passed?: { verdict: Passed; evidence: Evidence };
}

const addsCustomer = ({ additions, openList }: Plan): boolean =>
  openList !== undefined || additions.some(({ path }) => path[0] === "customer");

/** The amount is then wanted only for an approver to see. */
const isHeldAtAnyAmount = ({ ruling }: Plan): boolean =>
  ruling !== undefined && ruling.asking.length > 0 && ruling.undecided.every(({ action }) => action === "ask");

/** Parsing an answer is most of a shadow's cost. An amount is shown by the answer to the write that moves it. */
function isWorthLearning({ customer, budgets, filePurposes }: Policy, { access, returns }: Operation): boolean {
  if (customer !== "") return true;
  const forBudget = budgets.some(({ each }) => each === "customer" || access === "read");
  return (forBudget || filePurposes.length > 0) && LASTING.has(returns);
}

/** Whether the answer would have been shown to this customer. Undefined if that cannot be told. */
function isShown(forwarded: Forwarded, customer: string, plan: Plan, evidence: Evidence): boolean | undefined {
  const { credential, request, result } = forwarded;
  // Stripe would have answered another request, and with this customer's objects alone.
  const isNarrowed = credential.terms.policy.customer !== customer && addsCustomer(plan);
  const isUnread = request.operation.download && (result?.status ?? 0) < 400;
  if (isNarrowed || isUnread) return true;
  if (!result || !evidence.isSameAccount) return undefined;

  const wasChecked = credential.terms.policy.customer === customer && "proofs" in result;
  if (!wasChecked && evidence.answer === undefined) return undefined;
  const confined = { customer, route: request, provedByAnswer: plan.provedByAnswer };
  const proofs = wasChecked
    ? (result as Filtered["result"]).proofs
    : proofsToShow(confined, result.status, evidence.answer);
  const isProved = provesAll(customer, proofs, evidence);
  return typeof isProved === "boolean" ? isProved : undefined;
}

/** What refuses a request once its verdict has let it pass. */
function checkPassed(forwarded: Forwarded, credential: Credential, verdict: Passed): Refusal | undefined {
  const { request, body, exchange } = forwarded;
  // Only JSON can fail to take an addition.
  const added = request.bodyFormat === "json" && withAdditions(request, body as Buffer | undefined, verdict.additions);
  if (added instanceof Refusal) return added;
  const isTooLarge = exchange.bytes > LIMITS.filteredResponseBytes && isFiltered({ credential, request, verdict });
  return isTooLarge ? answerTooLarge() : undefined;
}

/** `credential` has the shadow in place of the role's policy. */
export function judgeUnderShadow(plane: Plane, forwarded: Forwarded, credential: Credential): Judgement {
  const { call, request, admission } = forwarded;
  const { policy, conflict } = credential.terms;
  const refused = (refusal: Refusal): Judgement => ({
    finding: toObjection(refusal, { credential, admission, request }),
  });
  if (conflict) return { isEarly: true, ...refused(conflict) };

  const inForce = { ...admission, credential, mask: plane.gate.state.narrowings.mask(credential) };
  // The credential's own counters have let the request pass, and would be no fuller under the shadow.
  const first = judge(inForce, [(credential.role as Following).counterOwner], request);
  if (first.kind === "refuse") return { isEarly: true, ...refused(first.refusal) };

  const { plan } = first;
  if (isHeldAtAnyAmount(plan)) plan.atRisk = undefined;
  const evidence = new Evidence(plane, forwarded, plan, policy.customer);
  const verdict = first.kind === "unknown" ? first.judgeAgain(evidence) : first;
  const shown = policy.customer === "" || isShown(forwarded, policy.customer, plan, evidence);
  if (isWorthLearning(policy, request.operation)) evidence.learn();

  if (verdict.kind === "refuse") return refused(verdict.refusal);
  if (verdict.kind === "unknown") return shown === false ? refused(NOT_OWNED) : { finding: "unjudged" };
  const passed = { verdict, evidence };
  // A person has approved this one, so it would have been sent under the shadow too.
  if (verdict.kind === "hold" && !call.approved)
    return { finding: holdObjection({ ...forwarded, credential, verdict }, verdict.causes), passed };
  const refusal = shown === false ? NOT_OWNED : checkPassed(forwarded, credential, verdict);
  return refusal ? refused(refusal) : { finding: shown ? "allowed" : "unjudged", passed };
}
