import { LRUCache } from "lru-cache";
import { MINUTE_MS } from "../../core/time.ts";

const RECENT_LINES = 1024;

/** A log for trouble that every request may meet: it takes each line at most once a minute. */
export function withoutRepeats(log: (line: string) => void, clock: () => number): (line: string) => void {
  const loggedAtMs = new LRUCache<string, number>({ max: RECENT_LINES });
  return (line) => {
    const nowMs = clock();
    if (nowMs - (loggedAtMs.get(line) ?? Number.NEGATIVE_INFINITY) < MINUTE_MS) return;
    loggedAtMs.set(line, nowMs);
    log(line);
  };
}
