// Why a credential that has just been signed will be refused, though nothing in its own policy is wrong.
import { grantNamed } from "../catalog/grants.ts";
import { operationBit } from "../catalog/mask.ts";
import type { Credential } from "../credential/credential.ts";
import { asks } from "../policy/budgets/scope.ts";
import { subjectInWords } from "../policy/budgets/wording.ts";
import { whyAlwaysRefused } from "../policy/unusable-grants.ts";
import { Refusal } from "../refusal.ts";
import { printable } from "../text.ts";
import { type Gate, isPaused } from "./gate.ts";
import { pausesOn } from "./stopped-by.ts";

function pauseWarnings(gate: Gate, credential: Credential, namesPeople: boolean): string[] {
  return pausesOn(gate.state, credential).map(({ which, stops, actor, reason }) => {
    const by = namesPeople && actor ? ` by ${actor}${reason && ` (“${printable(reason)}”)`}` : "";
    return `${stops === "writes" ? "Its writes" : "All its requests"} will be refused until someone resumes ${which}, which was paused${by}.`;
  });
}

function budgetWarnings({ terms: { policy } }: Credential): string[] {
  return policy.budgets
    .filter(({ perCustomer }) => perCustomer && !policy.customer)
    .map(
      (budget) =>
        `Its ${subjectInWords(budget)} will be ${asks(budget) ? "held for approval" : "refused"}, because the role's budget for them is per customer, and this credential has no customer. Sign ${policy.canDelegate ? "its children" : "it"} for one customer.`,
    );
}

/** Part of a role may well go unused, but not all of it. */
function grantWarnings({ role, terms: { policy, mask } }: Credential): string[] {
  const operations = role ? policy.grants.flatMap((name) => grantNamed(name).operations) : [];
  const granted = operations.filter((operation) => mask.has(operationBit(operation)));
  const [first] = granted;
  if (!first || !granted.every((operation) => whyAlwaysRefused(operation, policy))) return [];
  return [`All its requests will be refused, because ${whyAlwaysRefused(first, policy)}.`];
}

/** A delegating credential is not told who paused something, or why. */
export function refusalWarnings(gate: Gate, credential: Credential, nowMs: number, namesPeople: boolean): string[] {
  const admission = gate.admit(credential, nowMs);
  return [
    ...(admission instanceof Refusal && !isPaused(admission) ? [`It will be refused. ${admission.message}`] : []),
    ...pauseWarnings(gate, credential, namesPeople),
    ...new Set(budgetWarnings(credential)),
    ...grantWarnings(credential),
  ];
}
