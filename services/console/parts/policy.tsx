import type { VNode } from "preact";
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantInWords, policyInWords } from "../../core/policy/wording.ts";
import { Facts } from "./layout.tsx";
import { capitalized, Text } from "./values.tsx";

export const Grants = ({ names }: { names: readonly string[] }): VNode =>
  names.length === 0 ? (
    <p class="muted">No grant at all.</p>
  ) : (
    <ul class="grants">
      {names.map((name) => (
        <li key={name}>
          {capitalized(grantInWords(name))} <code class="muted">{name}</code>
        </li>
      ))}
    </ul>
  );

export const PolicyInWords = ({ policy }: { policy: Policy }): VNode => (
  <Facts
    rows={policyInWords(policy).map(([label, text]) =>
      label === "grants"
        ? ["May", <Grants key={label} names={policy.grants} />]
        : [capitalized(label), text && <Text of={text} />],
    )}
  />
);
