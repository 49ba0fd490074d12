// The one rule for keeping the screen true. Whatever is shown is read again every few seconds, and a change makes all of
// it stale, however it ended. Nothing is kept for a view that has gone, so no page opens with old figures.
import { QueryClient } from "@tanstack/preact-query";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";

const EVERY_MS = 3 * SECOND_MS;
/** A hidden tab still counts the waiting requests in its title. */
const HIDDEN_EVERY_MS = 30 * SECOND_MS;
/** What a change sets off, such as sending an approved request, is followed closely for a moment. */
const AFTER_CHANGE = { forMs: 3 * SECOND_MS, everyMs: SECOND_MS / 2 };
/** A slow read rests this many times as long as it took, so that an open page cannot keep a control plane busy. */
const REST_FACTOR = 10;

let changedAtMs = 0;

/** The wait before the next read, after one that took `tookMs`. */
export function refreshInMs(tookMs = 0): number {
  const isAfterChange = Date.now() - changedAtMs < AFTER_CHANGE.forMs;
  const usualMs = document.hidden ? HIDDEN_EVERY_MS : isAfterChange ? AFTER_CHANGE.everyMs : EVERY_MS;
  return Math.max(usualMs, Math.min(tookMs * REST_FACTOR, MINUTE_MS));
}

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      gcTime: 0,
      // A failure is shown at once, and the next refresh is its retry.
      retry: false,
      networkMode: "always",
      refetchOnReconnect: true,
      refetchIntervalInBackground: true,
      // Durations and timestamps hold bigints.
      queryKeyHashFn: (key) => JSON.stringify(key, (_, value) => (typeof value === "bigint" ? `${value}` : value)),
    },
    // A change never waits for the network to come back, and its answer, which may be a credential, is not kept.
    mutations: { networkMode: "always", gcTime: 0 },
  },
});

export function refreshAll(): void {
  changedAtMs = Date.now();
  void queryClient.invalidateQueries();
}
