import { useMutation } from "@tanstack/preact-query";
import { useRef } from "preact/hooks";
import { errorMessage, wasAnswered } from "./errors.ts";
import { refreshAll } from "./refresh.ts";

const IF_UNKNOWN = "We do not know whether this took effect. The page shows what happened as soon as it can be read.";

export interface Action {
  busy: boolean;
  error?: string;
  /** Its answer was lost, so it may have taken effect. */
  isUnknown: boolean;
  /** Does nothing while the last one runs, so a double click acts once. */
  run(work: () => Promise<unknown>): void;
}

/** What a person sets off. However it ends, all that is shown is read again. `ifUnknown` follows a lost answer's cause. */
export function useAction(ifUnknown = IF_UNKNOWN): Action {
  const running = useRef(false);
  const { isPending, error, mutate } = useMutation({
    mutationFn: (work: () => Promise<unknown>) => work(),
    onSettled() {
      running.current = false;
      refreshAll();
    },
  });
  function run(work: () => Promise<unknown>): void {
    if (running.current) return;
    running.current = true;
    mutate(work);
  }
  if (!error) return { busy: isPending, isUnknown: false, run };
  const isUnknown = !wasAnswered(error);
  return { busy: false, isUnknown, run, error: `${errorMessage(error)} ${isUnknown ? ifUnknown : ""}`.trim() };
}

/** For `onSubmit`. Fields are left to the browser, so a failure or a redraw never takes away what was typed. */
export const submitted =
  (handle: (fields: Record<string, string>) => void) =>
  (event: Event): void => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget as HTMLFormElement)];
    handle(Object.fromEntries(fields.map(([name, value]) => [name, String(value).trim()])));
  };
