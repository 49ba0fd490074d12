import type { VNode } from "preact";
import type { GetUsageResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Load } from "../hooks/use-load.ts";
import { Card, Empty, Loaded } from "./layout.tsx";
import { Table } from "./table.tsx";
import { Time } from "./values.tsx";

const HELD = "approval_required";

const reasonInWords = ([reason, times]: [string, bigint]): string =>
  reason === HELD ? `${times.toLocaleString()} held for approval` : reason;

export const UsageCard = ({ usage }: { usage: Load<GetUsageResponse> }): VNode => (
  <Card title="What it has used">
    <Loaded load={usage}>
      {({ operations, suggestedGrants }) => (
        <>
          {operations.length === 0 ? (
            <Empty>No requests of its own yet. Run its program, and they show here within seconds.</Empty>
          ) : (
            <Table
              items={operations}
              widthRem={24}
              keyOf={({ operation }) => operation}
              columns={[
                [
                  "Operation",
                  ({ operation, refusalReasons }) => (
                    <>
                      <code>{operation}</code>
                      <p class="muted small">{Object.entries(refusalReasons).map(reasonInWords).join(", ")}</p>
                    </>
                  ),
                ],
                ["Allowed", ({ allowedCount }) => allowedCount.toLocaleString(), "number"],
                [
                  "Refused",
                  ({ refusedCount, refusalReasons }) => (refusedCount - (refusalReasons[HELD] ?? 0n)).toLocaleString(),
                  "number",
                ],
                ["Last used", ({ lastUsedTime }) => <Time of={lastUsedTime} />, "tight"],
              ]}
            />
          )}
          {suggestedGrants.length > 0 && (
            <p class="muted footnote">
              These grants would have been enough: <code>{suggestedGrants.join(", ")}</code>
            </p>
          )}
        </>
      )}
    </Loaded>
  </Card>
);
