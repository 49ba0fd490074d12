// What a pause, a resume, a narrowing or a revocation came to.
import { Code, ConnectError } from "@connectrpc/connect";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import type { Pause } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { propagationInWords } from "../../core/words/propagation.ts";
import { api } from "../data/api.ts";
import { useAction } from "../data/use-action.ts";
import { useRead } from "../data/use-read.ts";
import { Message, Notice, Problem } from "./layout.tsx";
import { localTime } from "./values.tsx";

type SendChange = () => Promise<{ propagation?: Propagation }>;

interface Intent {
  done: "Paused." | "Resumed." | "Narrowed." | "Revoked.";
  /** Of a change that a colleague can undo. */
  stands?(pauses: readonly Pause[]): boolean;
  /** Of a permanent change, which can be made again only to ask the proxies anew. */
  again?: SendChange;
  /** Of a dialog that can show the new state, if the control plane says that what it showed has changed. */
  lookAgain?(): void;
}

interface Change extends Intent {
  propagation: Propagation | undefined;
}

/** Makes a change, and shows what came of it. */
export type MakeChange = (intent: Intent, call: SendChange) => Promise<void>;

/** A page's last change, and how it makes the next. */
export function useChange(): { change: Change | undefined; make: MakeChange } {
  const [change, setChange] = useState<Change>();
  async function make(intent: Intent, call: SendChange): Promise<void> {
    const { propagation } = await call().catch((error) => {
      const { code, rawMessage } = ConnectError.from(error);
      if (code !== Code.Aborted) throw error;
      intent.lookAgain?.();
      const next = intent.lookAgain ? "Look again above before you confirm." : "Cancel, and look again.";
      throw new ConnectError(`${rawMessage} ${next}`, code);
    });
    setChange({ ...intent, propagation });
  }
  return { change, make };
}

/** A change that was undone stays so, even if a colleague then makes the same one. */
function useStands(change: Change | undefined): boolean {
  const { value } = useRead(api.status.getStatus, change?.stands ? {} : undefined);
  const seen = useRef<{ stood?: Change; undone?: Change }>({}).current;
  if (!change?.stands || !value) return seen.undone !== change;
  if (change.stands(value.pauses)) seen.stood = change;
  else if (seen.stood === change) seen.undone = change;
  return seen.stood === change && seen.undone !== change;
}

export function ChangeNotice({ change, make }: { change: Change | undefined; make: MakeChange }): VNode | null {
  const { error, run } = useAction();
  if (!useStands(change) || !change) return null;
  const { done, propagation, again } = change;
  return (
    <>
      <Notice style={propagation?.complete ? "green" : "yellow"}>
        <strong>{done}</strong> <Message text={propagationInWords(propagation, localTime).join(" ")} />{" "}
        {!propagation?.complete && again && (
          <button type="button" class="plain" onClick={() => run(() => make(change, again))}>
            Ask the proxies again
          </button>
        )}
      </Notice>
      <Problem error={error} />
    </>
  );
}
