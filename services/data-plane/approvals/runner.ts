// Watches for approved requests, and starts a run for each one that no other process has claimed.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { type Approval, isDecrypted } from "../../core/approvals/approval.ts";
import { SECOND_MS } from "../../core/time.ts";
import { FailureLog } from "../../store/failure-log.ts";
import type { Plane } from "../plane.ts";
import { ApprovalRun, type RunContext } from "./run.ts";

/** A fallback for lost wake-ups. */
const POLL_MS = 2 * SECOND_MS;
/** Stripe's rate limit is shared with payments. Retries have as many slots again, so they never delay a new claim. */
const CONCURRENCY = 8;

export class ApprovalRunner {
  readonly #running = new Map<string, Promise<unknown>>();
  readonly #draining = new AbortController();
  readonly #closing = new AbortController();
  readonly #context: RunContext;
  readonly #scanFailures: FailureLog;
  readonly #runFailures: FailureLog;
  #firstAttempts = 0;
  #scanning?: Promise<unknown>;
  #scanAgain = false;

  constructor(
    private readonly plane: Plane,
    processId: string,
  ) {
    const [draining, closing] = [this.#draining.signal, this.#closing.signal];
    setMaxListeners(0, draining);
    this.#context = { plane, processId, draining, closing, limitRetries: pLimit(CONCURRENCY) };
    this.#scanFailures = new FailureLog(plane.log, "looking for approved requests");
    this.#runFailures = new FailureLog(plane.log, "sending approved requests");
  }

  start(): void {
    const timer = setInterval(() => this.#scan(), POLL_MS);
    const unwatch = this.plane.store.approvals.watch(() => this.#scan());
    this.#draining.signal.addEventListener("abort", () => {
      clearInterval(timer);
      unwatch();
    });
  }

  /** Stops claiming and retrying, and waits this long for the requests in flight. */
  async drain(limitMs: number): Promise<void> {
    this.#draining.abort();
    await Promise.race([Promise.all(this.#running.values()), sleep(limitMs, undefined, { ref: false })]);
  }

  /** Call it once no request to Stripe can still be in flight. Each result gets a last chance to be stored. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([this.#scanning, ...this.#running.values()]);
  }

  #scan(): void {
    this.#scanAgain = this.#scanning !== undefined;
    if (this.#draining.signal.aborted || !this.plane.feed.fresh) return;
    this.#scanning ??= this.#scanFailures.attempt(this.#startRuns()).finally(() => {
      this.#scanning = undefined;
      if (this.#scanAgain) this.#scan();
    });
  }

  async #startRuns(): Promise<void> {
    for await (const [approval] of this.plane.approvals.scan("approved", { inBackground: true })) {
      if (this.#draining.signal.aborted || this.#firstAttempts >= CONCURRENCY) return;
      if (!isDecrypted(approval) || approval.state !== "approved" || this.#running.has(approval.id)) continue;
      // It may be ours already, if the store took our claim and the reply was lost.
      if (approval.runner && approval.runner !== this.#context.processId) continue;
      const run = this.#runFailures.attempt(this.#run(approval));
      this.#running.set(
        approval.id,
        run.finally(() => this.#running.delete(approval.id)),
      );
    }
  }

  async #run(approval: Approval): Promise<void> {
    const run = new ApprovalRun(this.#context, approval);
    this.#firstAttempts++;
    const result = await run.start().finally(() => {
      if (this.#firstAttempts-- === CONCURRENCY) this.#scan();
    });
    if (result) await run.finish(result);
  }
}
