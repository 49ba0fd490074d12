import { timestampMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { spelledOut } from "../../../core/text.ts";
import { SECOND_MS } from "../../../core/time.ts";
import { useSession } from "../../session.ts";
import { Facts, Message, Notice } from "../layout.tsx";
import { StripeLink, Text, Time } from "../values.tsx";
import { STATES } from "./state.tsx";

const USUAL_SEND_MS = 5 * SECOND_MS;

export const isLate = ({ state, decideTime }: Approval): boolean =>
  state === ApprovalState.APPROVED && decideTime !== undefined && Date.now() - timestampMs(decideTime) > USUAL_SEND_MS;

/** The operator had begun to decide, and it ended in another way. */
function Overtaken({ approval: { id, decidedBy } }: { approval: Approval }): VNode | null {
  const { name, drafts } = useSession();
  const draft = drafts.get(id);
  if (draft === undefined || decidedBy === name) return null;
  return (
    <Notice style="yellow">
      {decidedBy ? `${decidedBy} decided first` : "It ended first"}, so no decision of yours was recorded.{" "}
      {draft && (
        <>
          You had written{" "}
          <q>
            <Text of={draft} />
          </q>
          .
        </>
      )}
    </Notice>
  );
}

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
      <Overtaken approval={approval} />
      <p class={`notice ${style}`} role="status">
        <strong>{meaning}</strong> <Message text={detail} />
        {isLate(approval) && "This is taking longer than usual. The overview shows whether a data plane is running."}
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
