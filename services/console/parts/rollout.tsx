import type { VNode } from "preact";
import type { GetUsageResponse, ShadowRefusal } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { asYaml, roleFile } from "../../core/roles/file.ts";
import { isHold, refusalInWords } from "../../core/words/refusals.ts";
import { trialInWords } from "../../core/words/shadow.ts";
import type { Read } from "../data/use-read.ts";
import { Copy } from "./copy.tsx";
import { Card, Loaded } from "./layout.tsx";
import { PolicyInWords } from "./policy.tsx";
import { Table } from "./table.tsx";
import { Badge, Text, Time } from "./values.tsx";

const Findings = ({ refusals }: { refusals: ShadowRefusal[] }): VNode => (
  <Table
    items={refusals}
    rowKey={({ operation, reason, detail }) => `${operation} ${reason} ${detail}`}
    columns={[
      ["Operation", ({ operation }) => <code>{operation}</code>, "tight"],
      [
        "Would have been",
        (refusal) => (isHold(refusal) ? <Badge style="yellow">Held</Badge> : <Badge style="red">Refused</Badge>),
        "tight",
      ],
      ["Why", (refusal) => <Text of={refusalInWords(refusal)} />],
      ["Calls", ({ count }) => count.toLocaleString(), "number"],
      ["Last", ({ lastTime }) => <Time of={lastTime} />, "tight"],
    ]}
  />
);

/** What a role's shadow would have done with its traffic, and how to enforce it. */
export const Rollout = ({ role, usage }: { role: Role; usage: Read<GetUsageResponse> }): VNode | undefined =>
  role.shadow && (
    <Card title="Rollout" aside={<Badge style="grey">Not enforced</Badge>}>
      <Loaded read={usage}>
        {({ shadow }) =>
          shadow && (
            <>
              <p>The shadow {trialInWords(shadow, Date.now())}</p>
              {shadow.refusals.length > 0 && <Findings refusals={shadow.refusals} />}
            </>
          )
        }
      </Loaded>
      <div class="columns">
        <div class="stack">
          <h3>What the shadow allows</h3>
          <PolicyInWords policy={role.shadow} />
        </div>
        <div class="stack">
          <h3>To enforce it</h3>
          <p class="muted">
            This replaces the whole policy, with its budgets and rules. Put it in the role's file, and run{" "}
            <code>stripe-proxy apply</code>, which shows the plan first.
          </p>
          <Copy what="YAML to enforce" text={asYaml(roleFile([{ ...role, policy: role.shadow, shadow: undefined }]))} />
        </div>
      </div>
    </Card>
  );
