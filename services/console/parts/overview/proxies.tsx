import type { VNode } from "preact";
import type { GetStatusResponse } from "../../../../gen/stripeproxy/v1/status_service_pb.ts";
import type { Read } from "../../data/use-read.ts";
import { Card, Loaded, Warnings } from "../layout.tsx";
import { Table } from "../table.tsx";
import { Badge, Text, Time } from "../values.tsx";

export const Proxies = ({ status }: { status: Read<GetStatusResponse> }): VNode => (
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
  </Card>
);

export const NoDataPlane = ({ status }: { status: Read<GetStatusResponse> }): VNode | null =>
  status.value?.proxies.every(({ service }) => service !== "data-plane") ? (
    <Warnings
      texts={["No data plane is running, so no request reaches Stripe. Start one with `stripe-proxy data-plane`."]}
    />
  ) : null;
