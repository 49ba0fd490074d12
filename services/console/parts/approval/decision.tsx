import type { VNode } from "preact";
import type { Approval } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialState } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { useSession } from "../../session.ts";
import { Confirm } from "../confirm.tsx";
import { Notice } from "../layout.tsx";

/** Asked as the dialog opens, since an approval that fails cannot be given again. */
function IfPaused({ id }: { id: string }): VNode | null {
  const { value } = useRead(api.credentials.getCredential, { id });
  return value?.info?.state === CredentialState.PAUSED ? (
    <Notice style="yellow">
      Its credential is paused, so the request would fail for good. Resume the credential first.
    </Notice>
  ) : null;
}

export function Decision({ approval, onDecided }: { approval: Approval; onDecided(approval?: Approval): void }): VNode {
  const { id, title, livemode, credentialId, stillNeeded, decisions } = approval;
  const { name, drafts } = useSession();
  const hasApproved = decisions.some(({ operator, ignored }) => operator === name && !ignored);
  const begin = (): unknown => drafts.set(id, drafts.get(id) ?? "");
  async function decide(rpc: "approveRequest" | "denyRequest"): Promise<void> {
    const decided = await api.approvals[rpc]({ id, comment: drafts.get(id)?.trim() });
    drafts.delete(id);
    onDecided(decided.approval);
  }
  const what = (
    <p>
      <strong>{title}</strong>, in {livemode ? "live" : "test"} mode.
    </p>
  );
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
        <Confirm
          label="Deny"
          style="danger"
          title="Deny this request?"
          confirm="Deny request"
          onOpen={begin}
          act={() => decide("denyRequest")}
        >
          {what}
          <p>It is not sent to Stripe. A decision cannot be changed.</p>
        </Confirm>
        {!(hasApproved && stillNeeded) && (
          <Confirm
            label="Approve"
            style="primary"
            title="Approve this request?"
            confirm={stillNeeded ? "Give my approval" : "Approve and send"}
            onOpen={begin}
            act={() => decide("approveRequest")}
          >
            {what}
            <IfPaused id={credentialId} />
            <p>
              {stillNeeded
                ? `It needs ${stillNeeded}. If yours is the last, it is sent to Stripe at once, which cannot be undone.`
                : "It is sent to Stripe at once. This cannot be undone."}
            </p>
          </Confirm>
        )}
      </div>
    </div>
  );
}
