import type { VNode } from "preact";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { spelledOut } from "../../../core/text.ts";
import { Facts, Message } from "../layout.tsx";
import { StripeLink, Text, Time } from "../values.tsx";
import { STATES } from "./state.tsx";

export function Result({ approval }: { approval: Approval }): VNode {
  const {
    state,
    detail,
    decidedBy,
    decideTime,
    comment,
    status,
    requestId,
    livemode,
    account,
    idempotencyKey,
    response,
  } = approval;
  const [, style, meaning] = STATES[state];
  return (
    <div class="result">
      <p class={`notice ${style}`} role="status">
        <strong>{meaning}</strong> <Message text={detail} />
      </p>
      <Facts
        rows={[
          [
            "Decided by",
            decidedBy && (
              <>
                {decidedBy}, <Time of={decideTime} exact />
              </>
            ),
          ],
          [
            "Comment",
            comment && (
              <q>
                <Text of={comment} />
              </q>
            ),
          ],
          ["HTTP status", status],
          ["At Stripe", requestId && <StripeLink requestId={requestId} live={livemode} account={account} />],
          [
            "What to do",
            state === ApprovalState.UNKNOWN && idempotencyKey && (
              <>
                Look for the idempotency key <code>{spelledOut(idempotencyKey)}</code> in Stripe's request logs.
              </>
            ),
          ],
        ]}
      />
      {response && (
        <details>
          <summary>Stripe's answer</summary>
          <pre>{response.split("\n").map(spelledOut).join("\n")}</pre>
        </details>
      )}
    </div>
  );
}
