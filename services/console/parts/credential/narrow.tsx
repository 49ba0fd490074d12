import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { CredentialState } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { USAGE_SETTLED_MS } from "../../../core/usage/timing.ts";
import { grantsInUse } from "../../../core/usage/unrecognized.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import type { MakeChange } from "../change.tsx";
import { Dialog, ReasonField, useShowDialog } from "../confirm.tsx";
import { Loaded } from "../layout.tsx";
import { Grants } from "../policy.tsx";

interface Props {
  id: string;
  make: MakeChange;
}

/** It waits for what the program did a moment ago. Another `look` reads anew. */
async function readGrants(
  { id }: { id: string; look: number },
  options: CallOptions,
): Promise<{ used: string[]; held?: string[] }> {
  await new Promise((resolve) => setTimeout(resolve, USAGE_SETTLED_MS));
  const [usage, { info }] = await Promise.all([
    api.credentials.getUsage({ id }, options),
    api.credentials.getCredential({ id }, options),
  ]);
  if (info?.state === CredentialState.REVOKED) throw new Error("It has been revoked, so there is nothing to narrow.");
  return { used: grantsInUse(usage), held: info?.policy?.grants };
}

function NarrowDialog({ id, make }: Props): VNode {
  const [look, setLook] = useState(0);
  const shown = useRead(readGrants, { id, look }, { once: true });
  function narrow({ reason }: Record<string, string>): Promise<void> {
    const request = { id, grants: shown.value?.used, reason };
    return make(
      { done: "Narrowed.", again: () => api.credentials.narrowCredential(request), lookAgain: () => setLook(look + 1) },
      () => api.credentials.narrowCredential({ ...request, keepUsed: true, expectedGrants: shown.value?.held }),
    );
  }
  return (
    <Dialog
      title="Narrow it to what it has used?"
      confirm="Narrow permanently"
      style="danger"
      waiting={!shown.value?.used.length}
      act={narrow}
      ifUnknown="We do not know whether it was narrowed. Close this, and see what it may do. If that is unchanged, narrow it again."
    >
      <p>
        It and its children keep only the grants below. Anything that its program does rarely, such as a monthly job, is
        refused from now on. This cannot be undone.
      </p>
      <Loaded read={shown}>{({ used }) => <Grants names={used} />}</Loaded>
      <p class="muted small">Confirming takes a few seconds, to check that it has used nothing else since.</p>
      <ReasonField />
    </Dialog>
  );
}

export function NarrowButton(props: Props): VNode {
  const show = useShowDialog();
  return (
    <button type="button" onClick={() => show(<NarrowDialog {...props} />)}>
      Narrow to what it used
    </button>
  );
}
