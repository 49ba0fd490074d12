import { setTimeout as sleep } from "node:timers/promises";
import { SECOND_MS } from "../core/time.ts";
import { FailureLog } from "../store/failure-log.ts";

const SHORTEST_REST_MS = 250;
const LONGEST_REST_MS = 20 * SECOND_MS;

export interface Task {
  /** Reads like "counting expiring credentials". */
  name: string;
  everyMs: number;
  /** A round is put off while this is false, as while the store is out of reach. */
  canRun?(): boolean;
  /** A long round should end early once the signal is aborted. */
  run(stopping: AbortSignal): Promise<void>;
}

/** Runs a task in the background, a round at a time. It rests nine times as long as a round took, up to 20 seconds. */
export class Periodic {
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  #lastRunMs = 0;

  constructor(task: Task, { log, clock }: { log(line: string): void; clock(): number }) {
    this.#running = this.#repeat(task, new FailureLog(log, task.name), clock);
  }

  async #repeat({ everyMs, canRun = () => true, run }: Task, failures: FailureLog, clock: () => number): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const startedAtMs = performance.now();
      // A clock that has been set back must not put it off.
      if (Math.abs(clock() - this.#lastRunMs) >= everyMs && canRun()) {
        this.#lastRunMs = clock();
        await failures.attempt(run(signal));
      }
      const restMs = Math.min(9 * (performance.now() - startedAtMs), LONGEST_REST_MS);
      await sleep(Math.max(restMs, SHORTEST_REST_MS), undefined, { signal }).catch(() => {});
    }
  }

  /** Brings the next round forward, to the end of the rest. */
  wake(): void {
    this.#lastRunMs = 0;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }
}
