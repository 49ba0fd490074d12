import type { LiveRole } from "../../core/roles/live-role.ts";
import { checkRoleId } from "../../core/roles/role.ts";
import { UNREADABLE } from "../../core/state/documents.ts";
import { findRole, roleIds, unverifiable } from "../../core/state/kinds/role.ts";
import { didYouMean } from "../../core/text.ts";
import type { Plane, RpcCall } from "../context.ts";
import { denied, failedPrecondition, notFound } from "../inputs.ts";

export const noSuchRole = ({ gate }: Plane, id: string): Error =>
  notFound(`There is no role '${id}'.${didYouMean(id, roleIds(gate.state))}`);

/** The role that a call is about. It is out of a delegate's reach, even its own. */
export function requireRole(plane: Plane, call: RpcCall, field: string, id: string): LiveRole {
  checkRoleId(field, id);
  call.audit.role = id;
  if (call.delegate) throw denied("A delegating credential can act only on its own descendants, not on a role.");
  const role = findRole(plane.gate.state, id);
  if (role === UNREADABLE) throw failedPrecondition(unverifiable(id));
  if (!role) throw noSuchRole(plane, id);
  call.audit.tenant = role.role.tenant;
  return role;
}
