import { useRef, useState } from "preact/hooks";
import { errorMessage } from "../api.ts";

export interface Action {
  busy: boolean;
  error?: string;
  /** Does nothing while the last one runs, so a double click acts once. */
  run(work: () => Promise<unknown>): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  const running = useRef(false);
  function run(work: () => Promise<unknown>): void {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    void work()
      .then(() => undefined, errorMessage)
      .then((error) => {
        running.current = false;
        setState({ busy: false, error });
      });
  }
  return { ...state, run };
}

/** For `onSubmit`. Fields are left to the browser, so a failure or a redraw never takes away what was typed. */
export const submitted =
  (handle: (fields: Record<string, string>) => void) =>
  (event: Event): void => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget as HTMLFormElement)];
    handle(Object.fromEntries(fields.map(([name, value]) => [name, String(value).trim()])));
  };
