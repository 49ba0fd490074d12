import { setTimeout as sleep } from "node:timers/promises";

export interface StopSignals {
  /** The name of the first. Later ones never cut the drain short: npm and terminals both pass one on. */
  first: Promise<string>;
  /** Waits for a load balancer to notice. Ctrl-C, before or meanwhile, ends the wait. */
  delay(ms: number): Promise<unknown>;
}

const next = (signal: NodeJS.Signals): Promise<string> => new Promise((resolve) => process.on(signal, resolve));

export function stopSignals(): StopSignals {
  const interrupted = next("SIGINT");
  return {
    first: Promise.race([next("SIGTERM"), interrupted]),
    delay: (ms) => Promise.race([sleep(ms, undefined, { ref: false }), interrupted]),
  };
}
