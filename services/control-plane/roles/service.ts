import type { MessageInitShape } from "@bufbuild/protobuf";
import type { ServiceImpl } from "@connectrpc/connect";
import type { RoleSchema, RoleService } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { checkRoleId } from "../../core/roles/role.ts";
import { budgetStatuses } from "../budgets.ts";
import { callOf, type Plane } from "../context.ts";
import { pageByName } from "../pages.ts";
import { publish, requireUnderstood } from "../publish.ts";
import { noSuchRole, requireRole } from "./find.ts";
import { putRole } from "./put.ts";

export function roleService(plane: Plane): ServiceImpl<typeof RoleService> {
  const { roles } = plane.gate;

  function messageOf(id: string): MessageInitShape<typeof RoleSchema> {
    const found = roles.get(id);
    return typeof found === "object" ? found.role : { ...(roles.lastTrusted(id)?.role ?? { id }), unreadable: true };
  }

  return {
    putRole: (request, context) => putRole(plane, callOf(context), request),

    async getRole({ id }, context) {
      const found = requireRole(plane, callOf(context), "id", id);
      return { role: found.role, budgets: await budgetStatuses(plane, [found.holderFor("")]) };
    },

    listRoles(request) {
      const [page, nextPageToken] = pageByName(roles.ids(), (id) => id, request);
      return { roles: page.map(messageOf), nextPageToken };
    },

    async deleteRole({ id }, context) {
      const call = callOf(context);
      checkRoleId("id", id);
      call.audit.role = id;
      // Deleting again is how a caller asks anew for a confirmation that was not complete.
      if (!roles.entryOf(id)) throw noSuchRole(plane, id);
      const entries = roles.deletion(id, plane.clock());
      await requireUnderstood(plane, entries);
      return { propagation: await publish(plane, call, entries) };
    },
  };
}
