import { timestampMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { spelledOut } from "../../../core/text.ts";
import { SECOND_MS } from "../../../core/time.ts";
import { approverNames, STATE_WORDS, stripeMessage } from "../../../core/words/approvals.ts";
import { failureInWords } from "../../../core/words/refusals.ts";
import { useSession } from "../../session.ts";
import { Facts, Message, Notice } from "../layout.tsx";
import { StripeLink, Text, Time } from "../values.tsx";
import { styleOf } from "./state.tsx";

const USUAL_SEND_MS = 5 * SECOND_MS;

const isLate = ({ state, decideTime }: Approval): boolean =>
  state === ApprovalState.APPROVED && decideTime !== undefined && Date.now() - timestampMs(decideTime) > USUAL_SEND_MS;

const Quoted = ({ text }: { text: string }): VNode => (
  <q>
    <Text of={text} />
  </q>
);

function overtakenInWords(approval: Approval, name: string): string {
  const { decidedBy } = approval;
  if (decidedBy === name)
    return `It was decided as ${name}. Unless you did that, someone who shares your token decided first, and no decision of yours was recorded.`;
  if (approverNames(approval).includes(name))
    return `Your approval was recorded, and then ${decidedBy ? `${decidedBy} made the last decision` : "it ended"}.`;
  return `${decidedBy ? `${decidedBy} decided first` : "It ended first"}, so no decision of yours was recorded.`;
}

/** The operator had begun to decide, and it ended without this page hearing that their decision was recorded. */
function Overtaken({ approval }: { approval: Approval }): VNode | null {
  const { name, drafts } = useSession();
  const draft = drafts.get(approval.id);
  if (draft === undefined) return null;
  return (
    <Notice style="yellow">
      {overtakenInWords(approval, name)}{" "}
      {draft && (
        <>
          You had written <Quoted text={draft} />.
        </>
      )}
    </Notice>
  );
}

/** What those who approved before the last decision wrote. */
export const earlierComments = ({ decisions, decidedBy }: Approval): VNode[] =>
  decisions
    .slice(0, decidedBy ? -1 : undefined)
    .filter(({ comment }) => comment)
    .map(({ operator, comment }, index) => (
      <p key={index}>
        {operator}: <Quoted text={comment} />
      </p>
    ));

export function Result({ approval }: { approval: Approval }): VNode {
  const { state, detail, decidedBy, decideTime, comment, status, response } = approval;
  const { requestId, livemode, account, idempotencyKey } = approval;
  const message = stripeMessage(approval);
  return (
    <div class="result">
      <Overtaken approval={approval} />
      <p class={`notice ${styleOf(state)}`} role="status">
        <strong>{STATE_WORDS[state].meaning}</strong> <Message text={failureInWords(detail)} />{" "}
        {isLate(approval) && "This is taking longer than usual. The overview shows whether a data plane is running."}
      </p>
      <Facts
        rows={[
          ["Stripe says", message && <Quoted text={message} />],
          [
            "Decided by",
            decidedBy && (
              <>
                {decidedBy}, <Time of={decideTime} exact />
              </>
            ),
          ],
          ["Comment", comment && <Quoted text={comment} />],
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
