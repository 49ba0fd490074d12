import { setTimeout as sleep } from "node:timers/promises";
import type { Io } from "../io.ts";

export interface StopSignals {
  /** Resolves with the first signal's name. Later ones are ignored, because npm and the terminal each send one. */
  first: Promise<string>;
  /** Waits for a load balancer to notice. Ctrl-C, before or meanwhile, ends the wait. */
  delay(ms: number): Promise<unknown>;
}

export function stopSignals(io: Io): StopSignals {
  const next = (signal: NodeJS.Signals): Promise<string> =>
    new Promise((resolve) => io.onSignal(signal, () => resolve(signal)));
  const interrupted = next("SIGINT");
  return {
    first: Promise.race([next("SIGTERM"), interrupted]),
    delay: (ms) => Promise.race([sleep(ms, undefined, { ref: false }), interrupted]),
  };
}
