import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { grantsInUse } from "../../core/usage/unrecognized.ts";
import { api } from "../data/api.ts";
import { useRead } from "../data/use-read.ts";
import type { MakeChange } from "./change.tsx";
import { Dialog, ReasonField, useShowDialog } from "./confirm.tsx";
import { Loaded } from "./layout.tsx";
import { Grants } from "./policy.tsx";

interface Props {
  id: string;
  make: MakeChange;
}

/** A narrowing is permanent, so it must not miss what the program did a moment ago. */
async function settledGrants(id: string, options: CallOptions): Promise<string[]> {
  await new Promise((resolve) => setTimeout(resolve, USAGE_SETTLED_MS));
  return grantsInUse(await api.credentials.getUsage({ id }, options));
}

function NarrowDialog({ id, make }: Props): VNode {
  const used = useRead(settledGrants, id, { once: true });
  return (
    <Dialog
      title="Narrow it to what it has used?"
      confirm="Narrow permanently"
      style="danger"
      waiting={!used.value?.length}
      act={({ reason }) =>
        make("Narrowed.", () => api.credentials.narrowCredential({ id, grants: used.value, reason }))
      }
    >
      <p>
        It and its children keep only the grants below. Anything that its program does rarely, such as a monthly job, is
        refused from now on. This cannot be undone.
      </p>
      <Loaded read={used}>{(grants) => <Grants names={grants} />}</Loaded>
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
