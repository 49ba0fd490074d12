import type { FailureLog } from "../failure-log.ts";
import { batches } from "../ports/batches.ts";

const RETRY_MS = 100;
const AT_ONCE = 200;

type Task = () => Promise<unknown>;

/** Writes that failed while Redis was unavailable. Each is retried until it succeeds. */
export class RetryQueue {
  readonly #tasks = new Set<Task>();
  #working?: Promise<void>;
  #timer?: NodeJS.Timeout;

  constructor(private readonly failures: FailureLog) {}

  get size(): number {
    return this.#tasks.size;
  }

  add(task: Task): void {
    this.#tasks.add(task);
    this.#timer ??= setInterval(() => this.failures.attempt(this.finish()), RETRY_MS).unref();
  }

  /** Runs all tasks now, including any that they add. Fails if one does. */
  finish(): Promise<void> {
    this.#working ??= this.#work().finally(() => {
      this.#working = undefined;
    });
    return this.#working;
  }

  async #work(): Promise<void> {
    while (this.#tasks.size > 0) {
      const [batch = []] = batches(this.#tasks, AT_ONCE);
      const results = await Promise.allSettled(batch.map((task) => task().then(() => this.#tasks.delete(task))));
      for (const result of results) if (result.status === "rejected") throw result.reason;
    }
    this.stop();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
