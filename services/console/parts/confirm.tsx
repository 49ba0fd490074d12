// A dialog belongs to the page, not to its button. It keeps the words and the action that it was opened with, so a refresh
// can neither change what is being confirmed nor take it away. Its RPC names that state, for the control plane to check.
import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { submitted, useAction } from "../data/use-action.ts";
import { useSession } from "../session.ts";
import { Problem } from "./layout.tsx";

/** A dialog takes no tap this soon after it opens, nor closes this soon after a confirmation: a double tap acts once. */
const DOUBLE_TAP_MS = 600;

const doubleTapOver = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, DOUBLE_TAP_MS));

const ShowDialog = createContext<(dialog?: VNode) => void>(() => {});

/** Opens a `Dialog`, or a component that returns one. */
export const useShowDialog = (): ((dialog: VNode) => void) => useContext(ShowDialog);

export function WithDialogs({ children }: { children: ComponentChildren }): VNode {
  const [dialog, show] = useState<VNode>();
  return (
    <ShowDialog.Provider value={show}>
      {children}
      {dialog}
    </ShowDialog.Provider>
  );
}

interface Question {
  title: string;
  /** The label of the button that acts. */
  confirm: string;
  /** The class of both buttons. */
  style?: "primary" | "danger";
  /** It cannot be confirmed yet. */
  waiting?: boolean;
  /** Gets the fields among the children. If it fails, the dialog stays open with them. */
  act(fields: Record<string, string>): Promise<unknown>;
  /** What to say if the answer is lost. */
  ifUnknown?: string;
  children: ComponentChildren;
}

export function Dialog({ title, confirm, style = "primary", waiting, act, ifUnknown, children }: Question): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const show = useContext(ShowDialog);
  const { ended } = useSession();
  const { busy, error, isUnknown, run } = useAction(ifUnknown);
  const [isNew, setIsNew] = useState(true);
  const titleId = useId();
  const close = (): void => dialog.current?.close();
  const submit = submitted(
    (fields) => isNew || waiting || run(() => Promise.all([act(fields), doubleTapOver()]).then(close)),
  );

  // An open dialog would block the form to sign in, so it steps aside for that.
  useLayoutEffect(() => (ended ? close() : dialog.current?.showModal()), [ended]);
  useEffect(() => {
    void doubleTapOver().then(() => setIsNew(false));
    return close;
  }, []);

  return (
    <dialog
      ref={dialog}
      class={isNew ? "new" : undefined}
      aria-labelledby={titleId}
      onClose={() => ended || show()}
      onCancel={(event) => busy && event.preventDefault()}
    >
      <form onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <Problem error={error} />
        <div class="actions">
          <button type="button" onClick={() => busy || close()}>
            {isUnknown ? "Close" : "Cancel"}
          </button>
          <button type="submit" class={style} aria-disabled={isNew || busy || waiting}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}

/** A button that asks before it acts. */
export function Confirm({ label, onOpen, ...question }: Question & { label: string; onOpen?(): void }): VNode {
  const show = useShowDialog();
  function ask(): void {
    onOpen?.();
    show(<Dialog {...question} />);
  }
  return (
    <button type="button" class={question.style} onClick={ask}>
      {label}
    </button>
  );
}

export const ReasonField = (): VNode => (
  <label class="field">
    Reason, for the audit log
    <input name="reason" maxLength={500} autocomplete="off" />
  </label>
);
