// What a pause, a narrowing or a revocation came to.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { propagationInWords } from "../../core/words/propagation.ts";
import { useAction } from "../data/use-action.ts";
import { Message, Notice, Problem } from "./layout.tsx";
import { localTime } from "./values.tsx";

type SendChange = () => Promise<{ propagation?: Propagation }>;

type Done = "Paused." | "Resumed." | "Narrowed." | "Revoked.";

/** Making one of these again only asks the proxies anew. A repeated pause or resume could undo a colleague's. */
const PERMANENT: readonly Done[] = ["Narrowed.", "Revoked."];

interface Change {
  done: Done;
  propagation: Propagation | undefined;
  call: SendChange;
}

/** Makes a change, and shows what came of it. */
export type MakeChange = (done: Done, call: SendChange) => Promise<void>;

/** A page's last change, and how it makes the next. */
export function useChange(): { change: Change | undefined; make: MakeChange } {
  const [change, setChange] = useState<Change>();
  async function make(done: Done, call: SendChange): Promise<void> {
    setChange({ done, call, propagation: (await call()).propagation });
  }
  return { change, make };
}

export function ChangeNotice({ change, make }: { change: Change | undefined; make: MakeChange }): VNode | null {
  const { error, run } = useAction();
  if (!change) return null;
  const { done, propagation, call } = change;
  return (
    <>
      <Notice style={propagation?.complete ? "green" : "yellow"}>
        <strong>{done}</strong> <Message text={propagationInWords(propagation, localTime).join(" ")} />{" "}
        {!propagation?.complete && PERMANENT.includes(done) && (
          <button type="button" class="plain" onClick={() => run(() => make(done, call))}>
            Ask the proxies again
          </button>
        )}
      </Notice>
      <Problem error={error} />
    </>
  );
}
