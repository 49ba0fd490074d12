import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Approval } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { api } from "../../api.ts";
import { Confirm } from "../confirm.tsx";

export function Decision({ approval, onDecided }: { approval: Approval; onDecided(approval?: Approval): void }): VNode {
  const comment = useRef<HTMLInputElement>(null);
  const decide = (rpc: "approveRequest" | "denyRequest") => async (): Promise<void> =>
    onDecided((await api.approvals[rpc]({ id: approval.id, comment: comment.current?.value.trim() })).approval);
  const what = (
    <p>
      <strong>{approval.title}</strong>, in {approval.livemode ? "live" : "test"} mode.
    </p>
  );
  return (
    <div class="decision">
      <label class="field">
        Comment
        <input ref={comment} maxLength={500} autocomplete="off" placeholder="Optional. The caller can read it." />
      </label>
      <div class="actions">
        <Confirm
          label="Deny"
          style="danger"
          title="Deny this request?"
          confirm="Deny request"
          act={decide("denyRequest")}
        >
          {what}
          <p>It is not sent to Stripe. A decision cannot be changed.</p>
        </Confirm>
        <Confirm
          label="Approve"
          style="primary"
          title="Approve this request?"
          confirm="Approve and send"
          act={decide("approveRequest")}
        >
          {what}
          <p>It is sent to Stripe at once. This cannot be undone.</p>
        </Confirm>
      </div>
    </div>
  );
}
