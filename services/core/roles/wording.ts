// A role and its changes in words, the same in a plan and in the record.
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { trustInWords } from "../identity/wording.ts";
import type { Change } from "../policy/changes.ts";
import { type Fields, policyInWords } from "../policy/wording.ts";
import { toMs } from "../time.ts";
import { durationInWords } from "../words/numbers.ts";
import { STILL_SERVED } from "../words/propagation.ts";
import { compareRoles } from "./compare.ts";

/** `budgets` replaces the words for the policy's budgets. */
export function roleInWords(
  { description, tenant, maxTtl, policy, shadow, trusts, serveWhenStale }: Role,
  budgets?: string[],
): Fields {
  return [
    ["description", description],
    ["tenant", tenant],
    ["longest life", maxTtl && durationInWords(toMs(maxTtl))],
    ["when stale", serveWhenStale ? `is ${STILL_SERVED}` : ""],
    ...(policy ? policyInWords(policy, budgets) : []),
    ...(shadow ? policyInWords(shadow) : []).map(([label, value]): Fields[number] => [`shadow ${label}`, value]),
    ...trusts.map((trust): Fields[number] => ["trusts", trustInWords(trust)]),
  ];
}

export const changeInWords = ({ field, before, after }: Change): string =>
  `${field}: ${before && after ? `${before} -> ${after}` : after ? `+ ${after}` : `- ${before}`}`;

export const LABELS = { widens: "[widens]", narrows: "[narrows]" };

export const newRoleLines = (role: Role): string[] =>
  roleInWords(role).flatMap(([label, value]) => (value ? `${label}: ${value}` : []));

/** The lines of the plan that leads from one version to the next, without what usage would add. */
export function planLines(before: Role | undefined, after: Role): string[] {
  if (!before) return ["create", ...newRoleLines(after)];
  return compareRoles(before, after).map((change) =>
    [changeInWords(change), change.widens && LABELS.widens, change.narrows && LABELS.narrows].filter(Boolean).join(" "),
  );
}
