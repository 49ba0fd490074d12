import { timestampMs } from "@bufbuild/protobuf/wkt";
import type { Operator, Role } from "../../../client/client.ts";
import { type Candidate, namesApprovers, roleApproverWarnings } from "../../../core/approvals/approver-warnings.ts";
import type { Control } from "../../command.ts";
import { listAllOperators } from "../../control/lists.ts";

/** A token and a sign-in each have their own access and groups. */
function asCandidates(operator: Operator): Candidate[] {
  const { name, unreadable, expireTime, lastSignIn } = operator;
  const signIns = lastSignIn ? [{ name, access: lastSignIn.access, groups: lastSignIn.groups }] : [];
  return unreadable || (expireTime && timestampMs(expireTime) <= Date.now()) ? signIns : [operator, ...signIns];
}

/** For roles that do not change too, since their approvers may have left. */
export async function findApproverWarnings(control: Control, roles: readonly Role[]): Promise<string[]> {
  if (!roles.some(namesApprovers)) return [];
  const present = (await listAllOperators(control)).flatMap(asCandidates);
  return roles.flatMap((role) => roleApproverWarnings(role, present).map((warning) => `${role.id}: ${warning}`));
}
