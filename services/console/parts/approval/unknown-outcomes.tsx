import type { VNode } from "preact";
import { ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { api } from "../../data/api.ts";
import { usePage } from "../../data/use-page.ts";
import { Link, toHref } from "../../router.tsx";
import { Card, Problem } from "../layout.tsx";
import { Text, Time } from "../values.tsx";

const SHOWN = 5;

/** Approved requests that Stripe may or may not have carried out. It takes no room while there is none. */
export function UnknownOutcomes(): VNode | null {
  const { value, error } = usePage(
    api.approvals.listApprovals,
    "approvals",
    { state: ApprovalState.UNKNOWN },
    "unknown",
  );
  if (!value?.items.length) return <Problem error={error && `Unknown outcomes could not be listed. ${error}`} />;
  return (
    <Card title="Outcome unknown" aside={<Link href={toHref("approvals", { show: "unknown" })}>Show all</Link>}>
      <p class="muted">
        Stripe may have carried out these approved requests. Look each one up at Stripe before it is sent again.
      </p>
      <ul class="rows">
        {value.items.slice(0, SHOWN).map(({ id, title, credentialId, credentialName, decidedBy, decideTime }) => (
          <li key={id}>
            <Link href={toHref(`approvals/${id}`)}>{title || id}</Link>
            {decidedBy && (
              <p class="muted small">
                <Text of={credentialName || credentialId} /> · approved by {decidedBy} <Time of={decideTime} />
              </p>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}
