// One loop claims due deliveries for all subscriptions and reports their results, over one connection. Receivers that are
// known to be slow have a separate lane, so that they delay no others. An attempt that turns out to be slow stops
// counting against the quick lane.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { HOUR_MS, SECOND_MS } from "../core/time.ts";
import type { Capacity, Claim, Lane, Report } from "../store/ports/deliveries.ts";
import { ServingLog } from "../store/sync/serving-log.ts";
import type { Attempt } from "./deliver.ts";
import type { Relay } from "./relay.ts";

export const retryDelayMs = (attemptsMade: number): number => Math.min(2 ** attemptsMade * SECOND_MS, HOUR_MS);
/** With those delays, the last attempt comes just over three days after the first. */
export const MAX_ATTEMPTS = 83;

const MAX_CONCURRENT = { quick: 256, slow: 1024, all: 2048 };
const SLOW_AFTER_MS = SECOND_MS;
/** For retries, and for events that a relay took and could not deliver. */
const POLL_MS = 200;
/** The relay stays ready through an outage this short, such as a reconnection. */
const OUTAGE_GRACE_MS = 2 * SECOND_MS;

/** Half of a lane is kept for subscriptions that have no attempt under way. */
const laneCapacity = (size: number, free: number): Capacity => ({
  free: Math.max(0, free),
  spare: Math.max(0, free - size / 2),
});

export class Dispatcher {
  /** Replaced after a failed exchange, so that any claims it made are not renewed, and expire. */
  #relayId = randomUUID();
  readonly #running = new Set<Promise<void>>();
  /** When each attempt began that still counts as quick, the oldest first. */
  readonly #quick = new Map<Claim, number>();
  #reports: Report[] = [];
  #exchanging?: Promise<void>;
  #again = false;
  #draining = false;
  #stopped = false;
  #timer?: NodeJS.Timeout;
  #lastSuccessAtMs = Number.NEGATIVE_INFINITY;
  readonly #startedAtMs = performance.now();
  readonly #log: ServingLog;

  constructor(
    private readonly relay: Relay,
    private readonly attempt: (claim: Claim) => Promise<Attempt>,
  ) {
    this.#log = new ServingLog("webhook delivery", relay.log, "the queue answers");
  }

  get delivering(): boolean {
    return performance.now() < this.#lastSuccessAtMs + OUTAGE_GRACE_MS;
  }

  start(): void {
    this.#timer = setInterval(() => this.wake(), POLL_MS);
    this.wake();
  }

  /** Starts an exchange with the store. All calls made during one exchange cause a single further one. */
  wake(): void {
    this.#again = true;
    this.#exchanging ??= this.#exchangeWhileWanted().finally(() => {
      this.#exchanging = undefined;
    });
  }

  async #exchangeWhileWanted(): Promise<void> {
    while (this.#again && !this.#stopped) {
      this.#again = false;
      // Wait, to include the attempts that finish in this turn of the event loop.
      await new Promise(setImmediate);
      try {
        await this.#exchange();
        this.#lastSuccessAtMs = performance.now();
        this.#log.serving();
      } catch (error) {
        if (!this.delivering && performance.now() > this.#startedAtMs + OUTAGE_GRACE_MS)
          this.#log.stopped((error as Error).message);
        return;
      }
    }
  }

  async #exchange(): Promise<void> {
    const { feed, subscribers, deliveries } = this.relay;
    // With a stale feed or a wrong secret, every attempt would fail and use up a retry, so claim nothing.
    if (!feed.fresh) await feed.catchUpFully();
    subscribers.checkReadable();
    const reports = this.#reports;
    this.#reports = [];
    const claims = await deliveries.exchange(this.#relayId, reports, this.#capacities()).catch((error) => {
      this.#reports = [...reports, ...this.#reports];
      this.#relayId = randomUUID();
      throw error;
    });
    for (const claim of claims) {
      const running = this.#run(claim).finally(() => this.#running.delete(running));
      this.#running.add(running);
    }
    this.#again ||= claims.length > 0;
  }

  #capacities(): Record<Lane, Capacity> {
    for (const [claim, startedAtMs] of this.#quick) {
      if (performance.now() < startedAtMs + SLOW_AFTER_MS) break;
      this.#quick.delete(claim);
    }
    const free = this.#draining ? 0 : MAX_CONCURRENT.all - this.#running.size;
    return {
      quick: laneCapacity(MAX_CONCURRENT.quick, Math.min(free, MAX_CONCURRENT.quick - this.#quick.size)),
      slow: laneCapacity(
        MAX_CONCURRENT.slow,
        Math.min(free, MAX_CONCURRENT.slow - (this.#running.size - this.#quick.size)),
      ),
    };
  }

  async #run(claim: Claim): Promise<void> {
    const startedAtMs = performance.now();
    if (claim.lane === "quick") this.#quick.set(claim, startedAtMs);
    const attempt = await this.attempt(claim);
    this.#quick.delete(claim);
    this.#reports.push(this.#toReport(claim, attempt, performance.now() - startedAtMs));
    this.wake();
  }

  #toReport(claim: Claim, { result, error = "" }: Attempt, tookMs: number): Report {
    if (result === "paused") return { claim, state: result, delayMs: 0, error, lane: claim.lane };
    const attempts = claim.attempts + 1;
    const retries = result === "failed" && attempts < MAX_ATTEMPTS;
    if (result === "failed" && !retries)
      this.relay.warn(
        `webhook-relay: gave up on an event for ${claim.subscriptionId} after three days: ${error}. See \`stripe-proxy webhooks deliveries --state failed\`.`,
      );
    return {
      claim,
      state: retries ? "pending" : result,
      delayMs: retries ? retryDelayMs(attempts) : 0,
      error,
      lane: result === "failed" || tookMs > SLOW_AFTER_MS ? "slow" : "quick",
    };
  }

  /** An attempt that is cut off keeps its place in the queue, and another relay takes it up. */
  async stop(drainMs: number): Promise<void> {
    this.#draining = true;
    const finish = async (): Promise<void> => {
      do await Promise.all([this.#exchanging, ...this.#running]);
      while (this.#running.size > 0);
    };
    await Promise.race([finish(), sleep(drainMs, undefined, { ref: false })]);
    this.#stopped = true;
    clearInterval(this.#timer);
    await this.#exchanging;
    await this.relay.deliveries.leave(this.#relayId, this.#reports).catch(({ message }: Error) => {
      if (this.#reports.length > 0)
        this.relay.log(`the last deliveries could not be recorded, and may be sent again: ${message}`);
    });
  }
}
