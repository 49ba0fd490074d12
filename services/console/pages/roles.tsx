import type { VNode } from "preact";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { budgetInWords } from "../../core/policy/budgets/wording.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { BriefGrants } from "../parts/credential-table.tsx";
import { Heading } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import { Badge, capitalized, RoleLink, Text, Time } from "../parts/values.tsx";

export function Roles(): VNode {
  const page = usePage(api.roles.listRoles, "roles", {});
  const pauses = useRead(api.status.getStatus, {}).value?.pauses;
  const isPaused = ({ id, tenant }: Role): boolean | undefined =>
    pauses?.some((pause) => pause.role === id || pause.tenant === tenant);
  return (
    <>
      <Heading title="Roles" about="Named policies, kept in git. Credentials follow their role as it changes." />
      <div class="card">
        <PagedTable
          page={page}
          empty={
            <>
              No roles yet. Describe one in a YAML file, and run <code>stripe-proxy apply roles.yaml</code>.
            </>
          }
          rowKey={({ id }) => id}
          columns={[
            [
              "Role",
              (role) => (
                <>
                  <RoleLink id={role.id} /> {isPaused(role) && <Badge style="yellow">Paused</Badge>}{" "}
                  {role.shadow && <Badge style="grey">Trying a shadow</Badge>}{" "}
                  {role.unreadable && <Badge style="red">Cannot be verified</Badge>}
                  <p class="muted small">
                    <Text of={role.description} />
                  </p>
                </>
              ),
            ],
            ["Grants", ({ policy }) => <BriefGrants names={policy?.grants} />],
            [
              "Budgets",
              ({ policy }) =>
                Boolean(policy?.budgets.length) &&
                policy?.budgets.map((budget, index) => <p key={index}>{capitalized(budgetInWords(budget))}</p>),
            ],
            ["Changed", ({ updateTime }) => <Time of={updateTime} />, "tight"],
          ]}
        />
      </div>
    </>
  );
}
