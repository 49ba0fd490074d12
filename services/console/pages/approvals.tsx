import type { VNode } from "preact";
import { ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { LIMITS } from "../../core/limits.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { ApprovalCard } from "../parts/approval/card.tsx";
import { Queue } from "../parts/approval/queue.tsx";
import { ApprovalBadge } from "../parts/approval/state.tsx";
import { Heading, Loaded, Tabs, useChoice } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import { CredentialLink, Time } from "../parts/values.tsx";
import { Link, toHref, usePlace } from "../router.tsx";

const TABS = { waiting: { label: "Waiting" }, unknown: { label: "Outcome unknown" }, all: { label: "History" } };

const History = ({ state }: { state?: ApprovalState }): VNode => (
  <div class="card">
    <PagedTable
      page={usePage(api.approvals.listApprovals, "approvals", { state })}
      empty={
        state ? (
          `No request that was approved in the last ${LIMITS.approvalKeptDays} days has an unknown outcome.`
        ) : (
          <>
            No request has been held in the last {LIMITS.approvalKeptDays} days. To hold requests for a person, give a
            role a rule with <code>action: ask</code>, or a budget with <code>over: ask</code>.
          </>
        )
      }
      rowKey={({ id }) => id}
      columns={[
        ["Request", ({ id, title }) => <Link href={toHref(`approvals/${id}`)}>{title || id}</Link>],
        ["State", ({ state }) => <ApprovalBadge state={state} />, "tight"],
        [
          "Asked by",
          ({ credentialId, credentialName }) =>
            credentialId && <CredentialLink id={credentialId} name={credentialName} />,
        ],
        ["Asked", ({ createTime }) => <Time of={createTime} />, "tight"],
        ["Decided by", ({ decidedBy }) => decidedBy],
      ]}
    />
  </div>
);

export function Approvals(): VNode {
  const { page } = usePlace().query;
  const tab = useChoice("show", TABS);
  return (
    <>
      <Heading title="Approvals" about="Requests that a rule or a budget holds until a person decides.">
        <Tabs parameter="show" tabs={TABS} />
      </Heading>
      {tab === "waiting" ? <Queue key={page} /> : <History state={tab === "all" ? undefined : ApprovalState.UNKNOWN} />}
    </>
  );
}

export const ApprovalPage = ({ id }: { id: string }): VNode => (
  <>
    <Heading title="Approval" about={<Link href={toHref("approvals")}>All waiting requests</Link>} />
    <Loaded read={useRead(api.approvals.getApproval, { id })}>
      {({ approval }) => approval && <ApprovalCard approval={approval} />}
    </Loaded>
  </>
);
