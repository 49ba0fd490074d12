import type { VNode } from "preact";
import type { GetUsageResponse, UnrecognizedCall } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { callInWords, UNRECOGNIZED_ADVICE } from "../../core/usage/unrecognized.ts";
import { heldAndRefused } from "../../core/words/refusals.ts";
import type { Read } from "../data/use-read.ts";
import { Card, Empty, Loaded } from "./layout.tsx";
import { Table } from "./table.tsx";
import { Time } from "./values.tsx";

const UnrecognizedCalls = ({ calls }: { calls: UnrecognizedCall[] }): VNode => (
  <>
    <p class="muted footnote">{UNRECOGNIZED_ADVICE}.</p>
    <Table
      items={calls}
      widthRem={24}
      rowKey={(call) => `${call.grant} ${callInWords(call)}`}
      columns={[
        ["Request", (call) => <code>{callInWords(call)}</code>],
        ["Calls", ({ count }) => count.toLocaleString(), "number"],
        ["Accepted", ({ acceptedCount }) => acceptedCount.toLocaleString(), "number"],
        ["Needs", ({ grant }) => <code>{grant}</code>, "tight"],
      ]}
    />
  </>
);

export const UsageCard = ({ usage }: { usage: Read<GetUsageResponse> }): VNode => (
  <Card title="What it has used">
    <Loaded read={usage}>
      {({ operations, suggestedGrants, unrecognizedCalls }) => (
        <>
          {operations.length === 0 ? (
            <Empty>No requests of its own are on record. A new one shows here within seconds.</Empty>
          ) : (
            <Table
              items={operations.map((each) => ({ ...each, ...heldAndRefused(each) }))}
              widthRem={28}
              rowKey={({ operation }) => operation}
              columns={[
                [
                  "Operation",
                  ({ operation, reasons }) => (
                    <>
                      <code>{operation}</code>
                      <p class="muted small">{reasons.join(" ")}</p>
                    </>
                  ),
                ],
                ["Allowed", ({ allowedCount }) => allowedCount.toLocaleString(), "number"],
                ["Held", ({ held }) => held.toLocaleString(), "number"],
                ["Refused", ({ refused }) => refused.toLocaleString(), "number"],
                ["Last used", ({ lastUsedTime }) => <Time of={lastUsedTime} />, "tight"],
              ]}
            />
          )}
          {suggestedGrants.length > 0 && (
            <p class="muted footnote">
              These grants would have been enough{unrecognizedCalls.length > 0 && ", apart from the calls below"}:{" "}
              <code>{suggestedGrants.join(", ")}</code>
            </p>
          )}
          {unrecognizedCalls.length > 0 && <UnrecognizedCalls calls={unrecognizedCalls} />}
        </>
      )}
    </Loaded>
  </Card>
);
