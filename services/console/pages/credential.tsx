import type { VNode } from "preact";
import { type CredentialInfo, CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { signerInWords } from "../../core/words/signer.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { CredentialBudgets } from "../parts/budgets/of-credential.tsx";
import { ChangeNotice, useChange } from "../parts/change.tsx";
import { History } from "../parts/credential/history.tsx";
import { NarrowButton } from "../parts/credential/narrow.tsx";
import { RevokeButton } from "../parts/credential/revoke.tsx";
import { CredentialBadge, CredentialTable } from "../parts/credential-table.tsx";
import { Card, Empty, Facts, Heading, Loaded } from "../parts/layout.tsx";
import { PauseButton, PauseNotices } from "../parts/pause.tsx";
import { PolicyInWords } from "../parts/policy.tsx";
import { UsageCard } from "../parts/usage.tsx";
import { CredentialLink, RoleLink, Text, Time } from "../parts/values.tsx";
import { Link, toHref } from "../router.tsx";
import { useSession } from "../session.ts";

const Details = ({ info }: { info: CredentialInfo }): VNode => (
  <Facts
    rows={[
      ["Role", info.role && <RoleLink id={info.role} />],
      ["Tenant", info.tenant],
      ["Signed by", info.parentId ? <CredentialLink id={info.parentId} /> : signerInWords(info)],
      ["Signed", info.createTime && <Time of={info.createTime} exact />],
      ["Expires", info.policy && <Time of={info.expireTime} exact absent="never" />],
      ["Last used", <Time key="used" of={info.lastUsedTime} absent="never" />],
    ]}
  />
);

export function CredentialPage({ id }: { id: string }): VNode {
  const { may } = useSession();
  const found = useRead(api.credentials.getCredential, { id });
  const usage = useRead(api.credentials.getUsage, { id });
  const { info, pauses = [], changes = [] } = found.value ?? {};
  const children = usePage(api.credentials.listCredentials, "credentials", { parentId: id });
  const { change, make } = useChange();

  // An expired credential may still have requests that wait for approval, which a revocation cancels.
  const mayEnd = info && info.state !== CredentialState.REVOKED;
  const isLive = mayEnd && info.state !== CredentialState.EXPIRED;
  return (
    <>
      <Heading
        title={info?.name ? <Text of={info.name} /> : "Credential"}
        about={
          info && (
            <>
              <CredentialBadge state={info.state} /> <code>{id}</code> ·{" "}
              <Link href={toHref("activity", { q: id })}>Its activity</Link>
            </>
          )
        }
      >
        {isLive && <PauseButton target={{ id }} pauses={pauses} make={make} />}
        {isLive && may("NarrowCredential") && Boolean(usage.value?.suggestedGrants.length) && (
          <NarrowButton id={id} make={make} />
        )}
        {mayEnd && may("RevokeCredential") && <RevokeButton info={info} make={make} />}
      </Heading>
      {/* A pause or a resume means nothing once it has ended. */}
      <ChangeNotice change={isLive || !change?.stands ? change : undefined} make={make} />
      <PauseNotices pauses={pauses} make={make} shown={pauses.length} />
      <History id={id} changes={changes} />
      <Loaded read={found}>
        {({ info, budgets }) =>
          info && (
            <>
              <div class="columns">
                <Card title={isLive ? "What it may do" : "What it was allowed to do"}>
                  {info.policy ? (
                    <PolicyInWords policy={info.policy} />
                  ) : (
                    <Empty>There is no record of its policy.</Empty>
                  )}
                </Card>
                <UsageCard usage={usage} />
              </div>
              <div class="columns">
                <Card title="Details">
                  <Details info={info} />
                </Card>
                <CredentialBudgets info={info} budgets={budgets} />
              </div>
              {(info.policy?.canDelegate || Boolean(children.value?.items.length)) && (
                <Card title="Children">
                  <CredentialTable page={children} empty="There is no record of a credential that it signed." />
                </Card>
              )}
            </>
          )
        }
      </Loaded>
    </>
  );
}
