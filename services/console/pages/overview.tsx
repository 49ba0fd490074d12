import type { VNode } from "preact";
import { api } from "../data/api.ts";
import { useRead } from "../data/use-read.ts";
import { UnknownOutcomes } from "../parts/approval/unknown-outcomes.tsx";
import { numberWaiting, useWaiting } from "../parts/approval/waiting.ts";
import { AllBudgets } from "../parts/budgets/all.tsx";
import { ChangeNotice, useChange } from "../parts/change.tsx";
import { ExpiringSoon } from "../parts/credential/expiring.tsx";
import { Card, Empty, Heading, Loaded, Warnings } from "../parts/layout.tsx";
import { NoDataPlane, Proxies } from "../parts/overview/proxies.tsx";
import { Traffic } from "../parts/overview/traffic.tsx";
import { PauseNotices } from "../parts/pause.tsx";
import { Badge, Text, Time } from "../parts/values.tsx";
import { Link, toHref } from "../router.tsx";
import { useSession } from "../session.ts";

const SHOWN_WAITING = 5;

function FirstStep(): VNode | null {
  const maySign = useSession().may("SignCredential");
  const { value } = useRead(api.credentials.listCredentials, { pageSize: 1 });
  if (value?.credentials.length !== 0) return null;
  return (
    <Card
      title="Start with a credential"
      aside={
        maySign && (
          <Link class="button primary" href={toHref("credentials/new")}>
            Sign a credential
          </Link>
        )
      }
    >
      <p class="muted">
        {maySign ? "Sign one" : "Ask an admin to sign one"}, and give it to a program in place of its Stripe key. What
        the program does then shows here.
      </p>
    </Card>
  );
}

function Waiting(): VNode {
  const waiting = useWaiting();
  const number = numberWaiting(waiting);
  return (
    <Card title="Waiting for approval" aside={number && <Link href={toHref("approvals")}>Review {number}</Link>}>
      <Loaded read={waiting}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty>Nothing is waiting. Requests that a rule or a budget holds show here by themselves.</Empty>
          ) : (
            <ul class="rows">
              {items
                .slice(0, SHOWN_WAITING)
                .map(({ id, title, repeatOf, credentialId, credentialName, role, createTime }) => (
                  <li key={id}>
                    <Link href={toHref(`approvals/${id}`)}>{title}</Link>{" "}
                    {repeatOf && <Badge style="yellow">Repeat</Badge>}
                    <p class="muted small">
                      <Text of={credentialName || credentialId} />
                      {role && ` · ${role}`} · <Time of={createTime} />
                    </p>
                  </li>
                ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}

export function Overview(): VNode {
  const status = useRead(api.status.getStatus, {});
  const { change, make } = useChange();
  const { warnings = [], pauses = [] } = status.value ?? {};
  return (
    <>
      <Heading title="Overview" />
      <ChangeNotice change={change} make={make} />
      <Warnings texts={warnings} />
      <PauseNotices pauses={pauses} make={make} />
      <NoDataPlane status={status} />
      <FirstStep />
      <UnknownOutcomes />
      <div class="columns">
        <Waiting />
        <AllBudgets />
      </div>
      <ExpiringSoon />
      <Traffic />
      <Proxies status={status} />
    </>
  );
}
