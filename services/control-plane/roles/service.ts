import type { MessageInitShape } from "@bufbuild/protobuf";
import type { ServiceImpl } from "@connectrpc/connect";
import type { RoleSchema, RoleService } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { checkRoleId } from "../../core/roles/role.ts";
import { findRole, lastVerifiedRole, roleIds } from "../../core/state/kinds/role.ts";
import { budgetStatuses } from "../budgets.ts";
import { currentCall, type Plane } from "../context.ts";
import { noteDeletion } from "../credentials/changes.ts";
import { noteReason } from "../inputs.ts";
import { pageByName } from "../pages.ts";
import { propagate, theRole } from "../propagate.ts";
import { update } from "../write.ts";
import { noSuchRole, requireRole } from "./find.ts";
import { checkVersion, putRole } from "./put.ts";

export function roleService(plane: Plane): ServiceImpl<typeof RoleService> {
  const { state } = plane.gate;

  function toMessage(id: string): MessageInitShape<typeof RoleSchema> {
    const found = findRole(state, id);
    return typeof found === "object"
      ? found.role
      : { ...(lastVerifiedRole(state, id)?.role ?? { id }), unreadable: true };
  }

  return {
    putRole: (request, context) => putRole(plane, currentCall(context), request),

    async getRole({ id }, context) {
      const found = requireRole(plane, currentCall(context), "id", id);
      return { role: found.role, budgets: await budgetStatuses(plane, found.counterOwner()) };
    },

    listRoles(request) {
      const [page, nextPageToken] = pageByName(roleIds(state), (id) => id, request);
      return { roles: page.map(toMessage), nextPageToken };
    },

    async deleteRole({ id, reason, expectedVersion }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      checkRoleId("id", id);
      call.audit.role = id;
      const existed = findRole(state, id) !== undefined;
      const deleted = await update(plane, state.roles, id, (before) => {
        // Deleting again is how a caller asks anew for a confirmation that was not complete.
        if (!before) throw noSuchRole(plane, id);
        checkVersion(id, lastVerifiedRole(state, id)?.role, expectedVersion);
        call.audit.changes = ["delete, which revokes its credentials"];
        return undefined;
      });
      if (existed) await noteDeletion(plane, call, deleted);
      return { propagation: await propagate(plane, call, deleted, theRole(id)) };
    },
  };
}
