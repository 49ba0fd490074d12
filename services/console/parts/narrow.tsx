import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { grantsInUse } from "../../core/usage/unrecognized.ts";
import { api } from "../api.ts";
import { useLoad } from "../hooks/use-load.ts";
import type { MakeChange } from "./change.tsx";
import { Dialog, ReasonField } from "./confirm.tsx";
import { Loaded } from "./layout.tsx";
import { Grants } from "./policy.tsx";

interface Props {
  id: string;
  make: MakeChange;
}

function NarrowDialog({ id, make, onClose }: Props & { onClose(): void }): VNode {
  // A narrowing is permanent, so it must not miss what the program did a moment ago.
  const used = useLoad(id, async (options) => {
    await new Promise((resolve) => setTimeout(resolve, USAGE_SETTLED_MS));
    return grantsInUse(await api.credentials.getUsage({ id }, options));
  });
  return (
    <Dialog
      title="Narrow it to what it has used?"
      confirm="Narrow permanently"
      style="danger"
      waiting={!used.value?.length}
      onClose={onClose}
      act={({ reason }) =>
        make("Narrowed.", () => api.credentials.narrowCredential({ id, grants: used.value, reason }))
      }
    >
      <p>
        It and its children keep only the grants below. Anything that its program does rarely, such as a monthly job, is
        refused from now on. This cannot be undone.
      </p>
      <Loaded load={used}>{(grants) => <Grants names={grants} />}</Loaded>
      <ReasonField />
    </Dialog>
  );
}

export function NarrowButton(props: Props): VNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Narrow to what it used
      </button>
      {open && <NarrowDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
