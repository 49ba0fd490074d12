import { LRUCache } from "lru-cache";
import { MINUTE_MS } from "../../core/time.ts";

const RECENT_LINES = 1024;

/** Logs each distinct line at most once a minute. Use it for errors that can hit every request. */
export function withoutRepeats(log: (line: string) => void, clock: () => number): (line: string) => void {
  const loggedAtMs = new LRUCache<string, number>({ max: RECENT_LINES });
  return (line) => {
    const nowMs = clock();
    if (nowMs - (loggedAtMs.get(line) ?? Number.NEGATIVE_INFINITY) < MINUTE_MS) return;
    loggedAtMs.set(line, nowMs);
    log(line);
  };
}
