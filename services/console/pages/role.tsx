import type { VNode } from "preact";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { trustInWords } from "../../core/identity/wording.ts";
import { asYaml, roleFile } from "../../core/roles/file.ts";
import { toMs } from "../../core/time.ts";
import { durationInWords } from "../../core/words/numbers.ts";
import { STILL_SERVED } from "../../core/words/propagation.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { BudgetBar } from "../parts/budgets/bar.tsx";
import { ChangeNotice, useChange } from "../parts/change.tsx";
import { Copy } from "../parts/copy.tsx";
import { CredentialTable } from "../parts/credential-table.tsx";
import { Card, Facts, Heading, Loaded } from "../parts/layout.tsx";
import { PauseButton, PauseNotices } from "../parts/pause.tsx";
import { PolicyInWords } from "../parts/policy.tsx";
import { Rollout } from "../parts/rollout.tsx";
import { UsageCard } from "../parts/usage.tsx";
import { Text, Time } from "../parts/values.tsx";
import { Link, toHref } from "../router.tsx";
import { useSession } from "../session.ts";

const Details = ({ role: { tenant, maxTtl, updateTime, trusts, serveWhenStale } }: { role: Role }): VNode => (
  <Facts
    rows={[
      ["Tenant", tenant],
      ["Lifetime", maxTtl ? `credentials last at most ${durationInWords(toMs(maxTtl))}` : "no limit"],
      ["When stale", serveWhenStale ? STILL_SERVED : ""],
      ["Changed", <Time key="changed" of={updateTime} exact />],
      [
        "Trusts",
        trusts.length > 0
          ? trusts.map((trust, index) => (
              <p key={index}>
                Tokens of <Text of={trustInWords(trust)} />
              </p>
            ))
          : "none",
      ],
    ]}
  />
);

export function RolePage({ id }: { id: string }): VNode {
  const { may } = useSession();
  const found = useRead(api.roles.getRole, { id });
  const usage = useRead(api.credentials.getUsage, { role: id });
  const status = useRead(api.status.getStatus, {});
  const credentials = usePage(api.credentials.listCredentials, "credentials", { role: id });
  const { change, make } = useChange();

  const { role } = found.value ?? {};
  const pauses = status.value?.pauses.filter((pause) => pause.role === id || pause.tenant === role?.tenant);
  return (
    <>
      <Heading
        title={role?.id ?? "Role"}
        about={
          role && (
            <>
              {role.description && (
                <>
                  <Text of={role.description} /> ·{" "}
                </>
              )}
              <Link href={toHref("activity", { role: id })}>Its activity</Link>
            </>
          )
        }
      >
        {role && <PauseButton target={{ role: id }} pauses={pauses} make={make} />}
        {role && may("SignCredential") && (
          <Link class="button primary" href={toHref("credentials/new", { role: id })}>
            Sign a credential
          </Link>
        )}
      </Heading>
      <ChangeNotice change={change} make={make} />
      <PauseNotices pauses={pauses} make={make} />
      <Loaded read={found}>
        {({ role, budgets }) =>
          role?.policy && (
            <>
              <Rollout role={role} usage={usage} />
              <div class="columns">
                <Card title="What it may do">
                  <PolicyInWords policy={role.policy} />
                </Card>
                <UsageCard usage={usage} />
              </div>
              <div class="columns">
                <Card title="Details">
                  <Details role={role} />
                </Card>
                {budgets.length > 0 && (
                  <Card title="Budgets">
                    {budgets.map((each, index) => (
                      <BudgetBar key={index} status={each} owner={{ role: id }} />
                    ))}
                  </Card>
                )}
              </div>
              <Card
                title="Credentials"
                aside={
                  role.trusts.length > 0 && (
                    <Link href={toHref("credentials", { role: id, kind: "exchanged" })}>
                      Those exchanged for a token
                    </Link>
                  )
                }
              >
                <CredentialTable
                  page={credentials}
                  empty={
                    <>
                      None has been signed. An admin signs one here, or with <code>stripe-proxy sign --role {id}</code>.
                    </>
                  }
                />
              </Card>
              <Card title="Change this role">
                <p class="muted">
                  Roles are changed in git. Edit this in your repository, and run <code>stripe-proxy apply</code> on the
                  file.{" "}
                  {!role.shadow && (
                    <>
                      To try a narrower policy on live traffic first, start with{" "}
                      <code>stripe-proxy roles suggest {id}</code>.
                    </>
                  )}
                </p>
                <Copy what="YAML" text={asYaml(roleFile([role]))} />
              </Card>
            </>
          )
        }
      </Loaded>
    </>
  );
}
