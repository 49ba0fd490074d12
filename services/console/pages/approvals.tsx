import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { type Approval, ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { api } from "../api.ts";
import { type Load, useLoad } from "../hooks/use-load.ts";
import { type Page, usePage } from "../hooks/use-page.ts";
import { APPROVALS_EVERY_MS, approvalsIn, useWaiting } from "../hooks/use-waiting.ts";
import { ApprovalCard } from "../parts/approval/card.tsx";
import { ApprovalBadge } from "../parts/approval/state.tsx";
import { Empty, Heading, Loaded, Tabs, useChoice } from "../parts/layout.tsx";
import { PagedTable, Pager } from "../parts/table.tsx";
import { CredentialLink, Time } from "../parts/values.tsx";
import { hrefOf, Link, usePlace } from "../router.tsx";

/** A card that has left the newest page asks for itself, so a flood must not make them without end. */
const MOST_CARDS = 75;
const TABS = { waiting: { label: "Waiting" }, all: { label: "History" } };

/** New ones join at the bottom and decided ones stay, so that no other request moves under the pointer. */
function Queue({ load }: { load: Load<Page<Approval>> }): VNode {
  const seen = useRef(new Map<string, Approval>()).current;
  const unseen = load.value?.items.toReversed().filter(({ id }) => !seen.has(id)) ?? [];
  const room = MOST_CARDS - seen.size;
  for (const approval of unseen.slice(0, room)) seen.set(approval.id, approval);
  function startAnew(): void {
    seen.clear();
    load.reload();
  }
  return (
    <Loaded load={load}>
      {({ items, next }) => (
        <>
          {seen.size === 0 && (
            <div class="card">
              <Empty>
                Nothing is waiting. New requests show here by themselves. To hold requests for a person, give a role a
                rule with <code>action: ask</code>.
              </Empty>
            </div>
          )}
          {[...seen.values()].map((approval) => (
            <ApprovalCard key={approval.id} approval={approval} waits={items.some(({ id }) => id === approval.id)} />
          ))}
          {unseen.length > room && (
            <button type="button" onClick={startAnew}>
              More have arrived. Show the newest
            </button>
          )}
          <Pager parameter="page" next={next} />
        </>
      )}
    </Loaded>
  );
}

const Newest = (): VNode => <Queue load={useWaiting()} />;
const Older = (): VNode => (
  <Queue load={usePage("older", approvalsIn(ApprovalState.PENDING), { everyMs: APPROVALS_EVERY_MS })} />
);

const History = (): VNode => (
  <div class="card">
    <PagedTable
      page={usePage("history", approvalsIn(ApprovalState.UNSPECIFIED))}
      empty={
        <>
          No request has been held yet. To hold requests for a person, give a role a rule with <code>action: ask</code>.
        </>
      }
      keyOf={({ id }) => id}
      columns={[
        ["Request", ({ id, title }) => <Link href={hrefOf(`approvals/${id}`)}>{title || id}</Link>],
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
  return (
    <>
      <Heading title="Approvals" about="Requests that a rule holds until a person decides.">
        <Tabs parameter="show" tabs={TABS} />
      </Heading>
      {useChoice("show", TABS) === "all" ? <History /> : page ? <Older key={page} /> : <Newest />}
    </>
  );
}

export const ApprovalPage = ({ id }: { id: string }): VNode => (
  <>
    <Heading title="Approval" about={<Link href={hrefOf("approvals")}>All waiting requests</Link>} />
    <Loaded load={useLoad(id, (options) => api.approvals.getApproval({ id }, options))}>
      {({ approval }) => approval && <ApprovalCard approval={approval} />}
    </Loaded>
  </>
);
