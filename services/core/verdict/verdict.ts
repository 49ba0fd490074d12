// The one judgement of a request, for the pipeline, shadows, `explain` and `roles test`. It is pure: it counts nothing
// and looks nothing up. First each restriction checks the request alone, and notes in a plan what depends on an object.
// Then the plan is resolved: ownership, destinations, rules and budgets, in that order.
import type { Mask } from "../catalog/mask.ts";
import { type Amounts, readAmountAtRisk, resolveAmounts } from "../money/at-risk.ts";
import { type KnownObjects, NOTHING_KNOWN, ObjectReader, type Unknown } from "../objects/known.ts";
import { resolveAdditions } from "../ownership/open-list.ts";
import { anyProofFails, NOT_OWNED } from "../ownership/ownership.ts";
import { type BudgetCharge, budgetCharges } from "../policy/budgets/spending.ts";
import type { CounterOwner } from "../policy/meters.ts";
import { checkNeeds, findExpansion, findNeeds } from "../policy/needs.ts";
import { checkHoldable, type HoldCause, type Plan, type Terms } from "../policy/restriction.ts";
import { findInvolved, namesPlatform, PLATFORMS_OWN_ID } from "../policy/restrictions/accounts.ts";
import { checkClone } from "../policy/restrictions/destinations.ts";
import { checkFile } from "../policy/restrictions/file-purposes.ts";
import { resolveRuling } from "../policy/restrictions/rules.ts";
import { type Reason, Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Addition } from "../request/rewrite.ts";
import { budgetAsCause, refusingFirst } from "./shortfall.ts";

/** The terms that a request is judged under, as they stand now. */
export interface TermsInForce {
  readonly credential: { readonly terms: Terms; readonly classic: boolean; readonly neverPlatform?: boolean };
  /** What narrowing has left of the grants. */
  readonly mask: Mask;
  readonly underOrganisation: boolean;
  readonly writesPaused: boolean;
  /** The id of the key's own account, if it is known. Without it, every id passes for a connected account's. */
  readonly platformId?: string;
}

/** Nothing but a counter can still refuse or hold it. With `hold`, a person must approve it first. */
export interface Passed {
  readonly kind: "allow" | "hold";
  readonly plan: Plan;
  /** Empty unless it is held. */
  readonly causes: readonly HoldCause[];
  /** The parameters to add. */
  readonly additions: readonly Addition[];
  /** What to reserve in the owners' budgets. Those that refuse come first. */
  readonly charges: readonly BudgetCharge[];
  /** What it charges, moves or forgoes. Found only for a rule or an approval. */
  readonly amounts: Amounts;
}

export interface Refused {
  readonly kind: "refuse";
  readonly plan: Plan;
  readonly refusal: Refusal;
}

export interface Undecided extends Unknown {
  readonly plan: Plan;
  /** The same as calling `judge` with these objects, without reading the request anew. */
  judgeAgain(known: KnownObjects): Verdict;
}

export type Verdict = Passed | Refused | Undecided;

export const WRITES_PAUSED = new Refusal(
  "credential_paused",
  "The credential's writes are paused. Reads still work. Ask whoever runs the proxy to resume it.",
);

/** Where a grant would not help, or the caller should learn nothing of grants. */
const BEFORE_GRANTS = new Set<Reason>(["address_not_allowed", "credential_paused", "route_unknown"]);
const NONE = [] as const;

/** Runs the checks that need only the request. They fill in the plan. */
function checkRequest(
  { credential, mask, writesPaused, platformId }: TermsInForce,
  request: StripeRequest,
  plan: Plan,
): Refusal | undefined {
  let restricted = writesPaused && request.operation.access === "write" ? WRITES_PAUSED : undefined;
  for (const check of credential.terms.checks) restricted ??= check(request, plan);
  if (credential.neverPlatform && namesPlatform(findInvolved(request, plan), plan.underOrganisation, platformId))
    restricted ??= PLATFORMS_OWN_ID;
  return restricted && BEFORE_GRANTS.has(restricted.reason) ? restricted : (checkNeeds(plan.needs, mask) ?? restricted);
}

/**
 * Runs the checks that the plan left open. A refusal stands only if no check up to its own lacks an object, and
 * ownership goes first: no refusal may reveal another customer's object.
 */
function checkObjects(
  terms: Terms,
  owners: readonly CounterOwner[],
  request: StripeRequest,
  plan: Plan,
  known: KnownObjects,
): Verdict {
  const { policy } = terms;
  const objects = new ObjectReader(known);
  const refuse = (refusal: Refusal): Refused => ({ kind: "refuse", plan, refusal });
  if (anyProofFails(policy.customer, plan.proofs, objects)) return refuse(NOT_OWNED);

  const stray =
    (plan.cloned && checkClone(policy, plan.cloned, objects)) ?? (plan.file && checkFile(policy, plan.file, objects));
  if (stray && objects.isComplete) return refuse(stray);

  const amounts = plan.atRisk ? resolveAmounts(plan.atRisk, objects) : NONE;
  const byRules = plan.ruling ? resolveRuling(plan.ruling, amounts) : NONE;
  if (byRules instanceof Refusal && objects.isComplete) return refuse(byRules);

  const additions = resolveAdditions(policy.customer, request.operation, plan, objects);
  const spending = budgetCharges(owners, request, plan, objects);
  if (spending instanceof Refusal && objects.isComplete) return refuse(spending);

  if (objects.isComplete && !(byRules instanceof Refusal || spending instanceof Refusal)) {
    const causes = [...byRules, ...spending.overruns.map(({ budget, misfit }) => budgetAsCause(budget, misfit))];
    const unholdable = causes[0] && checkHoldable(causes[0], request.operation);
    if (unholdable) return refuse(unholdable);
    const charges = refusingFirst(spending.charges);
    return { kind: causes.length > 0 ? "hold" : "allow", plan, causes, additions, charges, amounts };
  }
  const judgeAgain = (more: KnownObjects): Verdict => checkObjects(terms, owners, request, plan, more);
  return { kind: "unknown", plan, missing: objects.missing, judgeAgain };
}

/**
 * `owners` are those whose budgets the request draws on. `needsAmounts` is for a request that is held or was approved:
 * its amounts are shown to the approver, and compared with that when it is sent.
 */
export function judge(
  inForce: TermsInForce,
  owners: readonly CounterOwner[],
  request: StripeRequest,
  known = NOTHING_KNOWN,
  needsAmounts = false,
): Verdict {
  const { credential, underOrganisation } = inForce;
  const expansion = findExpansion(request);
  const needs = findNeeds(request, expansion, credential.classic);
  const plan: Plan = { expansion, needs, underOrganisation, additions: [], proofs: [], spends: [] };
  const refusal = checkRequest(inForce, request, plan);
  if (refusal) return { kind: "refuse", plan, refusal };

  if (needsAmounts) plan.atRisk ??= readAmountAtRisk(request);
  if (plan.proofs.length > 0 || plan.budgeted || plan.cloned || plan.file || plan.openList || plan.atRisk)
    return checkObjects(credential.terms, owners, request, plan, known);
  return { kind: "allow", plan, causes: NONE, additions: plan.additions, charges: NONE, amounts: NONE };
}

/** The account that a request acts as: the one that it names, or else the one that the proxy adds. */
export const actingAccount = (request: StripeRequest | undefined, plan: Plan | undefined): string | undefined =>
  request?.headers.context ?? request?.headers.account ?? plan?.account;
