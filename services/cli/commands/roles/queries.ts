import type { Role } from "../../../client/client.ts";
import { LIMITS } from "../../../core/limits.ts";
import type { Control } from "../../command.ts";
import { allPages } from "../../control/clients.ts";

export const listAllRoles = ({ io, roles }: Pick<Control, "io" | "roles">): Promise<Role[]> =>
  allPages(
    io,
    (pageToken) => roles.listRoles({ pageToken, pageSize: LIMITS.pageSize }),
    (page) => page.roles,
  );
