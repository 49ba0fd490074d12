import type { Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { type Amounts, readAmountAtRisk, resolveAmounts } from "../../core/money/at-risk.ts";
import { type BudgetCharge, budgetCharges } from "../../core/money/spending.ts";
import type { Objects } from "../../core/objects/object.ts";
import { additionsAfterLookUp } from "../../core/ownership/open-list.ts";
import { NOT_OWNED, Ownership } from "../../core/ownership/ownership.ts";
import { checkClone } from "../../core/policy/restrictions/destinations.ts";
import { askingAfterLookUp } from "../../core/policy/restrictions/rules.ts";
import { unlessRefused } from "../../core/refusal.ts";
import type { Addition } from "../../core/request/rewrite.ts";
import type { ActingAs, CallObjects } from "../../runtime/stripe/look-up.ts";
import type { Plane } from "../plane.ts";
import type { Allowed } from "./judge.ts";
import { lastCheck } from "./last-check.ts";

/** All that only Stripe could tell is known, and none of it refuses the request. */
export interface Proved extends Allowed {
  readonly proof: Findings;
}

interface Findings {
  /** Absent if the policy never needs an object. */
  readonly objects: CallObjects | undefined;
  readonly additions: readonly Addition[];
  readonly charges: readonly BudgetCharge[];
  /** What it charges and moves. It is found only for a rule or an approval. */
  readonly amounts: Amounts;
  /** The rules that hold it. */
  readonly asking: readonly Rule[];
}

const NONE = [] as const;

/** The account that the proxy adds, in the header that the tenant's key takes. */
export function addedAccount({ decision: { plan } }: Allowed): ActingAs {
  return plan.underOrganisation
    ? { account: undefined, context: plan.account }
    : { account: plan.account, context: undefined };
}

function objectsFor(plane: Plane, allowed: Allowed): CallObjects {
  const { call, request, admission } = allowed;
  const added = addedAccount(allowed);
  const { account = added.account, context = added.context } = request.headers;
  return plane.lookUps.objectsFor(
    admission,
    { account, context },
    {
      onSend(flow) {
        lastCheck(plane, allowed);
        call.caller.follow(flow);
      },
      onEnd: (flow) => call.caller.forget(flow),
    },
  );
}

/** The look-ups run in parallel, but ownership is awaited first: no refusal may reveal another customer's object. */
async function lookUp(
  { call, credential, request, decision: { plan } }: Allowed,
  objects: Objects,
): Promise<Omit<Findings, "objects">> {
  const { policy } = credential.terms;
  const ownership = new Ownership(policy.customer, objects);
  const owned = ownership.provesAll(plan.proofs);
  const stray = plan.cloned && checkClone(policy, plan.cloned, objects);
  const additions = additionsAfterLookUp(request.operation, plan, ownership, objects);
  const charges = budgetCharges(credential, plan.spends, objects);
  const atRisk = plan.ruling?.atRisk ?? (call.approved && readAmountAtRisk(request));
  const amounts = atRisk ? resolveAmounts(atRisk, objects) : NONE;
  // If an earlier check throws, these are never awaited, and must not become unhandled rejections.
  void Promise.allSettled([stray, additions, charges, amounts]);

  if (!(await owned)) throw NOT_OWNED;
  unlessRefused(await stray);
  const asking = plan.ruling ? unlessRefused(askingAfterLookUp(plan.ruling, await amounts)) : NONE;
  return { additions: await additions, charges: await charges, amounts: await amounts, asking };
}

export async function prove(plane: Plane, allowed: Allowed): Promise<Proved> {
  const { customer, budgets } = allowed.credential.terms.policy;
  const { cloned, additions, ruling } = allowed.decision.plan;
  if (!customer && budgets.length === 0 && !cloned && !ruling && !allowed.call.approved)
    return { proof: { objects: undefined, additions, charges: NONE, amounts: NONE, asking: NONE }, ...allowed };
  const objects = objectsFor(plane, allowed);
  return { proof: { objects, ...(await lookUp(allowed, objects)) }, ...allowed };
}
