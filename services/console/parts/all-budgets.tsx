// Every budget, on the overview.

import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import type { CredentialInfo } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { BudgetBar } from "./budget.tsx";
import { Card, Empty, Loaded, Problem } from "./layout.tsx";
import { Pager } from "./paged-table.tsx";
import { CredentialLink, RoleLink } from "./values.tsx";

const ROLES_IN_A_CALL = 500;

/** If a call finds more than a page, a shorter one gives the token that goes on after that page. */
async function rolesWithBudgets(
  { pageSize = 0, pageToken = "" },
  options: CallOptions,
): Promise<{ roles: Role[]; nextPageToken: string }> {
  const { roles: all, nextPageToken } = await api.roles.listRoles({ pageSize: ROLES_IN_A_CALL, pageToken }, options);
  const roles = all.filter(({ policy, unreadable }) => policy?.budgets.length && !unreadable);
  const last = roles[pageSize - 1];
  if (!last || roles.length === pageSize) return { roles, nextPageToken };
  const shorter = await api.roles.listRoles({ pageSize: all.indexOf(last) + 1, pageToken }, options);
  return { ...shorter, roles: roles.slice(0, pageSize) };
}

function OfRole({ id }: { id: string }): VNode {
  const { value, error } = useRead(api.roles.getRole, { id });
  return (
    <>
      <Problem error={error} />
      {value?.budgets.map((status, index) => (
        <BudgetBar key={index} status={status} owner={<RoleLink id={id} />} ofRole />
      ))}
    </>
  );
}

function OfCredential({ info: { id, name, role } }: { info: CredentialInfo }): VNode {
  const { value: own, error } = useRead(api.credentials.getCredential, { id });
  // Its role's come last, and have bars of their own.
  const shared = useRead(api.roles.getRole, role ? { id: role } : undefined).value?.budgets.length ?? 0;
  const value = own?.budgets.slice(0, own.budgets.length - shared);
  return (
    <>
      <Problem error={error} />
      {value?.map((status, index) => (
        <BudgetBar key={index} status={status} owner={<CredentialLink id={id} name={name} />} />
      ))}
    </>
  );
}

export function AllBudgets(): VNode {
  const roles = usePage(rolesWithBudgets, "roles", {}, "roles");
  const credentials = usePage(api.credentials.listCredentials, "credentials", { withBudget: true }, "credentials");
  const hasNone = [roles, credentials].every(({ value }) => value?.items.length === 0 && !value.next);
  return (
    <Card title="Budgets">
      <Loaded read={roles}>
        {({ items, next }) => (
          <>
            {items.map(({ id }) => (
              <OfRole key={id} id={id} />
            ))}
            <Pager parameter={roles.parameter} next={next} />
          </>
        )}
      </Loaded>
      <Loaded read={credentials}>
        {({ items, next }) => (
          <>
            {items.map((info) => (
              <OfCredential key={info.id} info={info} />
            ))}
            <Pager parameter={credentials.parameter} next={next} />
          </>
        )}
      </Loaded>
      {hasNone && (
        <Empty>
          No budgets yet. To limit money or actions, add <code>budgets</code> to a role's policy.
        </Empty>
      )}
    </Card>
  );
}
