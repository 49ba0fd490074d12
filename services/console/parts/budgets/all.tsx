// Every budget, on the overview.

import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import type { Role } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import { api } from "../../data/api.ts";
import { usePage } from "../../data/use-page.ts";
import { useRead } from "../../data/use-read.ts";
import { Card, Empty, Loaded, Problem } from "../layout.tsx";
import { Pager } from "../paged-table.tsx";
import { RoleLink } from "../values.tsx";
import { BudgetBar } from "./bar.tsx";
import { useBudgeted } from "./of-credential.tsx";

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
        <BudgetBar key={index} status={status} owner={{ role: id }} label={<RoleLink id={id} />} />
      ))}
    </>
  );
}

export function AllBudgets(): VNode {
  const roles = usePage(rolesWithBudgets, "roles", {}, "roles");
  const credentials = useBudgeted();
  return (
    <Card title="Budgets">
      <Loaded read={roles}>
        {({ items, next }) => (
          <>
            {items.map(({ id }) => (
              <OfRole key={id} id={id} />
            ))}
            <Pager parameter={roles.parameter} next={next} />
            {items.length === 0 && !next && credentials.isEmpty && (
              <Empty>
                No budgets yet. To limit money or actions, add <code>budgets</code> to a role's policy.
              </Empty>
            )}
          </>
        )}
      </Loaded>
      {credentials.list}
    </Card>
  );
}
