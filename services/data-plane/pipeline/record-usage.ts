import { isUnknown } from "../../core/catalog/operations.ts";
import type { Following } from "../../core/credential/credential.ts";
import { withoutZone } from "../../core/network/addresses.ts";
import { isCount } from "../../core/policy/budgets/scope.ts";
import type { Reason } from "../../core/refusal.ts";
import { acceptedDetails, accountDetails, amountDetail } from "../../core/usage/details.ts";
import { findUse } from "../../core/usage/request-use.ts";
import { unrecognizedFields } from "../../core/usage/unrecognized.ts";
import { detail } from "../../core/usage/usage.ts";
import type { UsageRecorder } from "../../runtime/recording/usage-recorder.ts";
import type { Outcome } from "./outcome.ts";

function roleDetails({ policy }: Following, { request, plan, charges = [] }: Outcome): string[] {
  const details = request ? acceptedDetails(policy, request, plan?.account) : [];
  // An unknown route adds nothing to the suggested grants, but a plan must show that removing its wildcard refuses it.
  if (request && isUnknown(request.operation)) details.push(detail("grant", request.operation.name));
  // Several budgets count the same money.
  for (const { budget, amount } of charges.filter((charge) => !isCount(charge.budget))) {
    const moved = amountDetail(budget.kind, budget.currency, amount);
    if (!details.includes(moved)) details.push(moved);
  }
  return details;
}

export function recordUsage(
  usage: UsageRecorder,
  outcome: Outcome,
  operation: string,
  refusedFor: Reason | undefined,
  wasAccepted: boolean,
): void {
  const { call, credential, request, plan, endTimeMs } = outcome;
  if (!credential) return;
  const { needs, unrecognized } = findUse({ credential, request, needs: plan?.needs, refusedFor, wasAccepted });
  if (refusedFor) usage.refused(credential, operation, refusedFor, endTimeMs, needs);
  else usage.allowed(credential, operation, needs, endTimeMs);
  if (!call.approved) usage.usedFrom(credential, withoutZone(call.clientAddress), endTimeMs);
  if (unrecognized)
    usage.unrecognized(credential, operation, unrecognizedFields(unrecognized, wasAccepted, endTimeMs), endTimeMs);
  if (!credential.role) return;
  // Whatever Stripe answered, the program needs these accounts, as it needs the grants.
  if (request && (!refusedFor || needs.length > 0))
    usage.details(credential, accountDetails(credential.terms.policy, request, plan), endTimeMs, refusedFor ? 0 : 1);
  if (wasAccepted) usage.details(credential, roleDetails(credential.role, outcome), endTimeMs);
}
