import type { VNode } from "preact";
import { type CredentialInfo, CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { describesPerson } from "../../core/identity/wording.ts";
import { signerInWords } from "../../core/words/signer.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { CredentialBudgets } from "../parts/budgets/of-credential.tsx";
import { ChangeNotice, type MakeChange, useChange } from "../parts/change.tsx";
import { Confirm, ReasonField } from "../parts/confirm.tsx";
import { CredentialBadge, CredentialTable } from "../parts/credential-table.tsx";
import { Card, Empty, Facts, Heading, Loaded, Notice } from "../parts/layout.tsx";
import { NarrowButton } from "../parts/narrow.tsx";
import { PauseButton, PauseNotices } from "../parts/pause.tsx";
import { PolicyInWords } from "../parts/policy.tsx";
import { UsageCard } from "../parts/usage.tsx";
import { CredentialLink, RoleLink, Text, Time } from "../parts/values.tsx";
import { Link, toHref } from "../router.tsx";
import { useSession } from "../session.ts";

const RevokeButton = ({ info, make }: { info: CredentialInfo; make: MakeChange }): VNode => (
  <Confirm
    label="Revoke"
    style="danger"
    title={describesPerson(info) ? "Revoke this person?" : "Revoke this credential?"}
    confirm="Revoke permanently"
    act={({ reason }) => make("Revoked.", () => api.credentials.revokeCredential({ id: info.id, reason }))}
  >
    <p>
      <strong>
        <Text of={info.name} /> <code>{info.id}</code>
      </strong>{" "}
      {describesPerson(info)
        ? "could never sign in over MCP again, under any role. This cannot be undone. To stop them for a while, pause them instead."
        : "stops working at once, and so does every credential that it signed. This cannot be undone. To stop it for a while, pause it instead."}
    </p>
    <ReasonField />
  </Confirm>
);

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
  const { info } = found.value ?? {};
  const isPaused = info?.state === CredentialState.PAUSED;
  const status = useRead(api.status.getStatus, isPaused ? {} : undefined);
  const children = usePage(api.credentials.listCredentials, "credentials", { parentId: id });
  const { change, make } = useChange();

  const pauses = status.value?.pauses.filter((pause) =>
    pause.id
      ? [id, info?.parentId].includes(pause.id)
      : pause.role
        ? pause.role === info?.role
        : pause.tenant === info?.tenant,
  );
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
      <ChangeNotice change={change} make={make} />
      <PauseNotices pauses={pauses} make={make} />
      {pauses?.length === 0 && (
        <Notice style="yellow">
          A credential above this one is paused. <Link href={toHref("")}>The overview</Link> lists every pause.
        </Notice>
      )}
      <Loaded read={found}>
        {({ info, budgets }) =>
          info && (
            <>
              <div class="columns">
                <Card title="What it may do">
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
                  <CredentialTable page={children} empty="It may sign narrower credentials, and has signed none." />
                </Card>
              )}
            </>
          )
        }
      </Loaded>
    </>
  );
}
