// What a pause, a narrowing or a revocation came to.
import type { VNode } from "preact";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { propagationInWords } from "../../core/words/propagation.ts";
import { useAction } from "../hooks/use-action.ts";
import { Message, Notice, Problem } from "./layout.tsx";
import { localTime } from "./values.tsx";

type Call = () => Promise<{ propagation?: Propagation }>;

type Done = "Paused." | "Resumed." | "Narrowed." | "Revoked.";

/** Making one of these again only asks the proxies anew. A repeated pause or resume could undo a colleague's. */
const PERMANENT: readonly Done[] = ["Narrowed.", "Revoked."];

export interface Change {
  done: Done;
  propagation: Propagation | undefined;
  call: Call;
}

/** Makes a change, and shows what came of it. */
export type MakeChange = (done: Done, call: Call) => Promise<void>;

export const changing =
  (show: (change: Change) => void): MakeChange =>
  async (done, call) =>
    show({ done, call, propagation: (await call()).propagation });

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
