// Whole lists, for the commands that must not miss an item.

import type { CredentialInfo } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Operator } from "../../../gen/stripeproxy/v1/operator_service_pb.ts";
import type { Role } from "../../client/client.ts";
import { LIMITS } from "../../core/limits.ts";
import type { Control } from "../command.ts";
import { allPages } from "./clients.ts";
import { isLive } from "./reach.ts";

const { pageSize } = LIMITS;

export const listAllRoles = ({ io, roles }: Pick<Control, "io" | "roles">): Promise<Role[]> =>
  allPages(
    io,
    (pageToken) => roles.listRoles({ pageSize, pageToken }),
    (page) => page.roles,
  );

export const listAllOperators = ({ io, operators }: Control): Promise<Operator[]> =>
  allPages(
    io,
    (pageToken) => operators.listOperators({ pageSize, pageToken }),
    (page) => page.operators,
  );

/** Signed and exchanged ones. Unlike `findReach`, it never settles for a part of them. */
export async function listLiveCredentials(
  { io, credentials }: Control,
  filter: { role: string } | { signedBy: string },
): Promise<CredentialInfo[]> {
  const list = (exchanged: boolean): Promise<CredentialInfo[]> =>
    allPages(
      io,
      (pageToken) => credentials.listCredentials({ ...filter, exchanged, pageSize, pageToken }),
      (page) => page.credentials.filter(isLive),
    );
  return (await Promise.all([list(false), list(true)])).flat();
}
