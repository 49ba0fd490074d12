// `stripe_proxy_limits` and `stripe_proxy_approval`.
import type { Budget } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Admission } from "../../core/access/gate.ts";
import type { State } from "../../core/approvals/approval.ts";
import { counterOwners } from "../../core/credential/credential.ts";
import { isCount, totalOf } from "../../core/policy/budgets/scope.ts";
import { amountInWords, budgetInWords } from "../../core/policy/budgets/wording.ts";
import { budgetMeter, type CounterOwner, ownPart } from "../../core/policy/meters.ts";
import { policyInForce } from "../../core/policy/policy.ts";
import { policyInWords } from "../../core/policy/wording.ts";
import { readSlots, totalAmount } from "../../store/counters/meter.ts";
import { approvalReport } from "../approvals/answers.ts";
import { requireStore } from "../pipeline/store-unavailable.ts";
import type { Plane } from "../plane.ts";
import { shrink } from "./fit.ts";

const NOTHING_HAPPENED = "Nothing happened at Stripe.";
const MEANINGS: Record<State, string> = {
  pending: "It is waiting for approval, and nothing has happened yet. It can take up to a day. Do not send it again.",
  approved: "It was approved and is being sent. Check again in a few seconds.",
  denied: `A person denied it. ${NOTHING_HAPPENED}`,
  expired: `Nobody decided in time. ${NOTHING_HAPPENED}`,
  cancelled: NOTHING_HAPPENED,
  executed: "It is done. Do not send it again.",
  failed: `It was approved, and then refused. ${NOTHING_HAPPENED}`,
  unknown: "It may have been carried out. Do not send it again: a person must check at Stripe.",
};

async function budgetLeft(plane: Plane, owner: CounterOwner, budget: Budget, customer: string): Promise<object> {
  const part = ownPart(owner, budget, customer);
  if (totalOf(budget) === undefined) return { budget: budgetInWords(budget) };
  if (budget.each && !part) return { budget: budgetInWords(budget), left: `depends on the ${budget.each}` };
  requireStore(plane);
  const meter = budgetMeter(owner, budget, part);
  const slots = await readSlots(plane, meter);
  const left = budget.perCustomer && !owner.customer ? 0 : Math.max(0, meter.limit - totalAmount(slots));
  const freeAtMs = slots[0]?.freeAtMs;
  return {
    budget: budgetInWords(budget),
    left: amountInWords(budget, left),
    [isCount(budget) ? "left_in_requests" : "left_in_minor_units"]: left,
    more_available_at: freeAtMs ? new Date(freeAtMs) : undefined,
  };
}

/** Lists every budget that applies: the role's, the ancestors' and the credential's own. */
export async function describeLimits(plane: Plane, { credential, mask, writesPaused }: Admission): Promise<unknown> {
  const { id, role, mode, expireTimeMs } = credential;
  const budgets = counterOwners(credential).flatMap((owner) =>
    owner.budgets.map((each) => budgetLeft(plane, owner, each, credential.terms.policy.customer)),
  );
  return shrink({
    credential_id: id,
    role: role?.name,
    mode: mode === "live" ? "live: real money" : "test",
    expires: Number.isFinite(expireTimeMs) ? new Date(expireTimeMs) : "never",
    writes_paused: writesPaused || undefined,
    policy: policyInWords(policyInForce(credential, mask), []).flatMap(([label, text]) =>
      text ? [`${label}: ${text}`] : [],
    ),
    budgets: await Promise.all(budgets),
  });
}

export async function describeApproval(plane: Plane, admission: Admission, id: string): Promise<object> {
  const { state, fields, amountInWords, response } = await approvalReport(plane, admission, id.trim());
  return {
    ...fields,
    amount_in_words: amountInWords,
    meaning: MEANINGS[state],
    response: shrink(JSON.parse(response), 20_000),
  };
}
