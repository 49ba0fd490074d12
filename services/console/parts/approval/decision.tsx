import type { VNode } from "preact";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { approverNames, STATE_WORDS } from "../../../core/words/approvals.ts";
import { OBSTACLE_ADVICE } from "../../../core/words/obstacles.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { useSession } from "../../session.ts";
import { Dialog, useShowDialog } from "../confirm.tsx";
import { Notice } from "../layout.tsx";

const IF_UNKNOWN =
  "We do not know whether your decision was recorded. If it was, that shows here as soon as it can be read. Trying again is safe.";

const NO_SENDER =
  "No data plane is ready to send it. Once approved, it waits five minutes for one. After that it is never sent, and cannot be approved again.";

interface Props {
  approval: Approval;
  onDecided(): void;
}

export const Obstacle = ({ approval: { obstacle } }: { approval: Approval }): VNode | null =>
  obstacle ? (
    <Notice style="yellow">
      <strong>It would fail if it were approved now.</strong> {obstacle} {OBSTACLE_ADVICE}
    </Notice>
  ) : null;

/** What has become of a request since its dialog opened. Empty if the decision can still be made as it was shown. */
function changeInWords(shown: Approval, now: Approval, approves: boolean): string {
  const { state, decidedBy, stillNeeded } = now;
  if (state !== ApprovalState.PENDING)
    return `${decidedBy && `${decidedBy} has ${state === ApprovalState.DENIED ? "denied" : "approved"} it. `}${STATE_WORDS[state].meaning}`;
  if (!approves || now.etag === shown.etag) return "";
  const approvers = approverNames(now).join(" and ");
  return [
    "It has changed since you opened this.",
    approvers && `It is approved by ${approvers}.`,
    stillNeeded && `It needs ${stillNeeded}.`,
    "Close this, and look at it again.",
  ].join(" ");
}

/** It asks about `approval` as that was when it opened, and the control plane refuses if that no longer holds. */
function DecisionDialog({ approval, approves, onDecided }: Props & { approves: boolean }): VNode {
  const { id, etag, title, livemode, stillNeeded } = approval;
  const { drafts } = useSession();
  const now = useRead(api.approvals.getApproval, { id }).value?.approval ?? approval;
  const proxies = useRead(api.status.getStatus, approves ? {} : undefined).value?.proxies;
  const hasNoSender = proxies?.every(({ service, current }) => service !== "data-plane" || !current);
  const change = changeInWords(approval, now, approves);
  async function act(): Promise<void> {
    const comment = drafts.get(id)?.trim();
    if (approves) await api.approvals.approveRequest({ id, comment, etag });
    else await api.approvals.denyRequest({ id, comment, onlyIfPending: true });
    drafts.delete(id);
    onDecided();
  }
  const [confirm, effect] = !approves
    ? ["Deny request", "It is not sent to Stripe. A decision cannot be changed."]
    : stillNeeded
      ? [
          "Give my approval",
          `It needs ${stillNeeded}. If yours is the last, it is sent to Stripe at once, which cannot be undone.`,
        ]
      : ["Approve and send", "It is sent to Stripe at once. This cannot be undone."];
  const isBlocked = change !== "" || (approves && now.obstacle !== "");
  return (
    <Dialog
      title={`${approves ? "Approve" : "Deny"} this request?`}
      style={approves ? "primary" : "danger"}
      confirm={confirm}
      waiting={isBlocked}
      ifUnknown={IF_UNKNOWN}
      act={act}
    >
      <p>
        <strong>{title}</strong>, in {livemode ? "live" : "test"} mode.
      </p>
      {!isBlocked && <p>{hasNoSender ? "An approval cannot be undone." : effect}</p>}
      {!isBlocked && hasNoSender && <Notice style="yellow">{NO_SENDER}</Notice>}
      {change ? <Notice style="yellow">{change}</Notice> : approves && <Obstacle approval={now} />}
    </Dialog>
  );
}

export function Decision({ approval, onDecided }: Props): VNode {
  const { id, stillNeeded } = approval;
  const { name, drafts } = useSession();
  const show = useShowDialog();
  function ask(approves: boolean): void {
    drafts.set(id, drafts.get(id) ?? "");
    show(<DecisionDialog approval={approval} approves={approves} onDecided={onDecided} />);
  }
  return (
    <div class="decision">
      <label class="field">
        Comment
        <input
          defaultValue={drafts.get(id)}
          onInput={({ currentTarget }) => drafts.set(id, currentTarget.value)}
          maxLength={500}
          autocomplete="off"
          placeholder="Optional. The caller can read it."
        />
      </label>
      <div class="actions">
        <button type="button" class="danger" onClick={() => ask(false)}>
          Deny
        </button>
        {!(stillNeeded && approverNames(approval).includes(name)) && (
          <button type="button" class="primary" onClick={() => ask(true)}>
            Approve
          </button>
        )}
      </div>
    </div>
  );
}
