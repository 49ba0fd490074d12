import { durationFromMs, timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import type { CountActivityResponse } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import type { GetStatusResponse } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../core/time.ts";
import { api } from "../data/api.ts";
import { type Read, useRead } from "../data/use-read.ts";
import { AllBudgets } from "../parts/all-budgets.tsx";
import { numberWaiting, useWaiting } from "../parts/approval/waiting.ts";
import { ChangeNotice, useChange } from "../parts/change.tsx";
import { Chart } from "../parts/chart.tsx";
import { Card, Empty, Heading, Loaded, Tabs, useChoice, Warnings } from "../parts/layout.tsx";
import { PauseNotices } from "../parts/pause.tsx";
import { Table } from "../parts/table.tsx";
import { Badge, Text, Time } from "../parts/values.tsx";
import { Link, toHref } from "../router.tsx";
import { useSession } from "../session.ts";

const SHOWN_WAITING = 5;

const RANGES = {
  day: { label: "24 hours", intervalMs: HOUR_MS, bars: 24, format: { hour: "numeric", minute: "2-digit" } },
  hour: { label: "1 hour", intervalMs: 2 * MINUTE_MS, bars: 30, format: { hour: "numeric", minute: "2-digit" } },
  week: { label: "7 days", intervalMs: 6 * HOUR_MS, bars: 28, format: { weekday: "short", hour: "numeric" } },
  month: { label: "30 days", intervalMs: DAY_MS, bars: 30, format: { month: "short", day: "numeric" } },
} as const;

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

function countUntilNow(range: keyof typeof RANGES, options: CallOptions): Promise<CountActivityResponse> {
  const { intervalMs, bars } = RANGES[range];
  // So that a bar starts at a local hour or midnight.
  const zoneMs = new Date().getTimezoneOffset() * MINUTE_MS;
  const endMs = (Math.floor((Date.now() - zoneMs) / intervalMs) + 1) * intervalMs + zoneMs;
  const [startTime, endTime] = [endMs - bars * intervalMs, endMs].map(timestampFromMs);
  return api.activity.countActivity({ startTime, endTime, interval: durationFromMs(intervalMs) }, options);
}

function Traffic(): VNode {
  const range = useChoice("range", RANGES);
  const { format } = RANGES[range];
  const counts = useRead(countUntilNow, range);
  return (
    <Card title="Traffic" aside={<Tabs parameter="range" tabs={RANGES} />}>
      <Loaded read={counts}>
        {({ buckets }) => (
          <div class="columns">
            <Chart buckets={buckets} of="writes" format={format} />
            <Chart buckets={buckets} of="refusals" format={format} />
          </div>
        )}
      </Loaded>
    </Card>
  );
}

const Proxies = ({ status }: { status: Read<GetStatusResponse> }): VNode => (
  <Card title="Proxies" aside={status.value?.pauses.length === 0 && <span class="muted">Nothing is paused</span>}>
    <Loaded read={status}>
      {({ proxies }) => (
        <Table
          items={proxies}
          rowKey={({ id }) => id}
          columns={[
            ["Service", ({ service }) => <Text of={service} />, "tight"],
            [
              "State",
              ({ current }) => <Badge style={current ? "green" : "red"}>{current ? "Up to date" : "Behind"}</Badge>,
              "tight",
            ],
            [
              "Process",
              ({ id }) => (
                <code>
                  <Text of={id} />
                </code>
              ),
            ],
            ["Version", ({ version }) => <Text of={version} />, "tight"],
            ["Last seen", ({ lastSeenTime }) => <Time of={lastSeenTime} />, "tight"],
          ]}
        />
      )}
    </Loaded>
    {status.value?.proxies.every(({ service }) => service !== "data-plane") && (
      <Warnings
        texts={["No data plane is running, so no request reaches Stripe. Start one with `stripe-proxy data-plane`."]}
      />
    )}
  </Card>
);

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
      <FirstStep />
      <div class="columns">
        <Waiting />
        <AllBudgets />
      </div>
      <Traffic />
      <Proxies status={status} />
    </>
  );
}
