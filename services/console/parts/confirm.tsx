import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { submitted, useAction } from "../hooks/use-action.ts";
import { useSession } from "../hooks/use-session.ts";
import { Problem } from "./layout.tsx";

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
  children: ComponentChildren;
}

export function Dialog({
  title,
  confirm,
  style = "primary",
  waiting,
  act,
  onClose,
  children,
}: Question & { onClose(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const { ended } = useSession();
  const { busy, error, run } = useAction();
  const titleId = useId();
  const close = (): void => dialog.current?.close();

  // An open dialog would block the form to sign in, so it steps aside for that.
  useLayoutEffect(() => (ended ? close() : dialog.current?.showModal()), [ended]);
  useEffect(() => close, []);

  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onClose={() => ended || onClose()}
      onCancel={(event) => busy && event.preventDefault()}
    >
      <form onSubmit={submitted((fields) => waiting || run(() => act(fields).then(close)))}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <Problem error={error} />
        <div class="actions">
          <button type="button" onClick={() => busy || close()}>
            Cancel
          </button>
          <button type="submit" class={style} aria-disabled={busy || waiting}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}

/** A button that asks before it acts. */
export function Confirm({ label, onOpen, ...question }: Question & { label: string; onOpen?(): void }): VNode {
  const [open, setOpen] = useState(false);
  function ask(): void {
    onOpen?.();
    setOpen(true);
  }
  return (
    <>
      <button type="button" class={question.style} onClick={ask}>
        {label}
      </button>
      {open && <Dialog {...question} onClose={() => setOpen(false)} />}
    </>
  );
}

export const ReasonField = (): VNode => (
  <label class="field">
    Reason, for the audit log
    <input name="reason" maxLength={500} autocomplete="off" />
  </label>
);
