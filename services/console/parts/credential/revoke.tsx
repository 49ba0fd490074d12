import type { VNode } from "preact";
import type { CredentialInfo } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { describesPerson } from "../../../core/identity/wording.ts";
import { NEVER_SIGNS_IN } from "../../../core/words/credentials.ts";
import { api } from "../../data/api.ts";
import type { MakeChange } from "../change.tsx";
import { Confirm, ReasonField } from "../confirm.tsx";
import { CredentialBadge } from "../credential-table.tsx";
import { Text } from "../values.tsx";

export function RevokeButton({ info, make }: { info: CredentialInfo; make: MakeChange }): VNode {
  const { id, name, state } = info;
  const revoke = ({ reason }: Record<string, string>): Promise<void> =>
    make({ done: "Revoked.", again: () => api.credentials.revokeCredential({ id, reason }) }, () =>
      api.credentials.revokeCredential({ id, reason, expectedState: state }),
    );
  return (
    <Confirm
      label="Revoke"
      style="danger"
      title={describesPerson(info) ? "Revoke this person?" : "Revoke this credential?"}
      confirm="Revoke permanently"
      act={revoke}
      ifUnknown={`We do not know whether it was revoked, so assume that it still works. Revoking again is safe, here or with \`stripe-proxy revoke ${id}\`.`}
    >
      <p>
        <strong>
          <Text of={name} />
        </strong>{" "}
        <code>{id}</code> <CredentialBadge state={state} />
      </p>
      <p>
        {describesPerson(info)
          ? `They ${NEVER_SIGNS_IN}, under any role. This cannot be undone. To stop them for a while, pause them instead.`
          : "It stops working at once, and so does every credential that it signed. This cannot be undone. To stop it for a while, pause it instead."}
      </p>
      <ReasonField />
    </Confirm>
  );
}
