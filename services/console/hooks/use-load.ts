import { useEffect, useState } from "preact/hooks";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { errorMessage } from "../api.ts";
import { useSession } from "./use-session.ts";

export const REFRESH_MS = 10 * SECOND_MS;
/** Every call is a line in the audit log, so a tab that nobody looks at asks less often. */
const HIDDEN_EVERY_MS = MINUTE_MS;

export interface Load<Value> {
  /** It stays while it is read again, even if that fails. */
  value?: Value;
  error?: string;
  reload(): void;
}

/** Reads something whenever `key` changes, and then every `everyMs`. Without `read`, it reads nothing. */
export function useLoad<Value>(
  key: string,
  read: ((options: { signal: AbortSignal }) => Promise<Value>) | undefined,
  everyMs?: number,
): Load<Value> {
  const { ended } = useSession();
  const [state, setState] = useState<{ key: string; value?: Value; error?: string }>({ key });
  const [round, setRound] = useState(0);
  const reload = (): void => setRound((before) => before + 1);

  useEffect(() => {
    if (!read || ended) return;
    const leaving = new AbortController();
    const { signal } = leaving;
    let timer: number | undefined;
    function settle(outcome: { value: Value; error: undefined } | { error: string }): void {
      if (signal.aborted) return;
      setState((before) => ({ ...(before.key === key ? before : { key }), ...outcome }));
      if (everyMs) timer = window.setTimeout(reload, Math.max(everyMs, document.hidden ? HIDDEN_EVERY_MS : 0));
    }
    read({ signal }).then(
      (value) => settle({ value, error: undefined }),
      (error) => settle({ error: errorMessage(error) }),
    );
    if (everyMs) document.addEventListener("visibilitychange", () => document.hidden || reload(), { signal });
    return () => {
      leaving.abort();
      clearTimeout(timer);
    };
  }, [key, round, everyMs, ended, !read]);

  return state.key === key ? { value: state.value, error: state.error, reload } : { reload };
}
