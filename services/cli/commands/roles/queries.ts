import { CredentialState, type Role } from "../../../client/client.ts";
import { LIMITS } from "../../../core/limits.ts";
import type { Control } from "../../command.ts";
import { allPages } from "../../control/clients.ts";

export const listAllRoles = ({ io, roles }: Control): Promise<Role[]> =>
  allPages(
    io,
    (pageToken) => roles.listRoles({ pageToken, pageSize: LIMITS.pageSize }),
    (page) => page.roles,
  );

export async function countLiveCredentials({ io, credentials }: Control, role: string): Promise<number> {
  const listStates = (exchanged: boolean): Promise<CredentialState[]> =>
    allPages(
      io,
      (pageToken) => credentials.listCredentials({ role, exchanged, pageToken, pageSize: LIMITS.pageSize }),
      (page) => page.credentials.map(({ state }) => state),
    );
  const states = [...(await listStates(false)), ...(await listStates(true))];
  return states.filter((state) => state !== CredentialState.EXPIRED && state !== CredentialState.REVOKED).length;
}
