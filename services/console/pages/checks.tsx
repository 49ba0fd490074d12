import { type Timestamp, timestampNow } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Check } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { checksInWords, checkTitle } from "../../core/words/checks.ts";
import { api } from "../data/api.ts";
import { type Source, useRead } from "../data/use-read.ts";
import { Card, Heading, Loaded, Message } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Badge, capitalized, type Style, Time } from "../parts/values.tsx";

/** The worst comes first. */
const STYLES: Record<string, Style> = { problem: "red", warning: "yellow", skipped: "grey", ok: "green" };
const rank = ({ result }: Check): number => Object.keys(STYLES).indexOf(result);

const check: Source<number, { checks: Check[]; time: Timestamp }> = async (_attempt, options) => ({
  checks: (await api.status.checkDeployment({}, options)).checks.toSorted((a, b) => rank(a) - rank(b)),
  time: timestampNow(),
});

export function Checks(): VNode {
  const [attempt, setAttempt] = useState(0);
  // They call the identity provider and read many records, so they are made on request, and say when.
  const found = useRead(check, attempt, { once: true });
  return (
    <>
      <Heading
        title="Checks"
        about={
          <Message text="The checks that a control plane can make. Run `stripe-proxy doctor` to also try your keys at Stripe." />
        }
      >
        <button type="button" onClick={() => setAttempt(attempt + 1)}>
          Check again
        </button>
      </Heading>
      <Loaded read={found}>
        {({ checks, time }) => (
          <Card
            title={checksInWords(checks)}
            aside={
              <span class="muted">
                As of <Time of={time} exact />
              </span>
            }
          >
            <Table
              items={checks}
              rowKey={({ name, detail }) => name + detail}
              columns={[
                [
                  "Result",
                  ({ result }) => (
                    <Badge style={STYLES[result] ?? "grey"}>{result === "ok" ? "OK" : capitalized(result)}</Badge>
                  ),
                  "tight",
                ],
                ["Check", ({ name }) => checkTitle(name), "tight"],
                ["What was found", ({ detail }) => <Message text={detail} />],
              ]}
            />
          </Card>
        )}
      </Loaded>
    </>
  );
}
