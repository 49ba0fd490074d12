// One BullMQ queue for each subscription, so that a slow receiver holds up only its own events.
import { type Job, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { DAY_MS, HOUR_MS, SECOND_MS } from "../../core/time.ts";
import { batches, MERGE_BATCH } from "../batches.ts";
import type { Deliveries, Delivery, Outcome, QueuedEvent, Shelf } from "../deliveries.ts";
import { type Connection, RECONNECTING } from "./connection.ts";

export const retryDelayMs = (attemptsMade: number): number => Math.min(2 ** attemptsMade * SECOND_MS, HOUR_MS);
/** With those delays, the last attempt comes just over three days after the first. */
export const MAX_ATTEMPTS = 83;

/** A finished job is also what makes a repeat of its event a no-op, and Stripe repeats for three days. */
const KEEP_FINISHED_MS = 4 * DAY_MS;
const KEEP_FAILED_MS = 30 * DAY_MS;
const ATTEMPTS_AT_ONCE = 16;
/** Finds a half-open socket. A worker blocks for up to ten seconds while it waits for a job. */
const WORKER_SILENCE_MS = 12 * SECOND_MS;
const LOCK_MS = 10 * SECOND_MS;

type EventJob = Job<QueuedEvent, Outcome>;

function deliveryOf(job: EventJob, shelf: string): Delivery {
  const state = shelf === "completed" ? job.returnvalue : shelf === "failed" ? "failed" : "pending";
  return {
    ...job.data,
    subscriptionId: job.queueName,
    state,
    attempts: job.attemptsMade,
    lastError: job.failedReason ?? "",
    createTimeMs: job.timestamp,
  };
}

export class RedisDeliveries implements Deliveries {
  readonly #queues = new Map<string, Queue<QueuedEvent, Outcome>>();
  #workerClient?: Redis;

  constructor(private readonly connection: Connection) {}

  get #common(): { prefix: string; skipVersionCheck: boolean } {
    return { prefix: `${this.connection.prefix}webhooks`, skipVersionCheck: true };
  }

  #use<Result>(subscriptionId: string, work: (queue: Queue<QueuedEvent, Outcome>) => Promise<Result>): Promise<Result> {
    return this.connection.run((client) => {
      const known = this.#queues.get(subscriptionId);
      if (known) return work(known);
      const queue = new Queue<QueuedEvent, Outcome>(subscriptionId, {
        ...this.#common,
        connection: client,
        skipWaitingForReady: true,
        streams: { events: { maxLen: 100 } },
      });
      // The connection reports its own errors, and each call fails by itself.
      this.#queues.set(
        subscriptionId,
        queue.on("error", () => {}),
      );
      return work(queue);
    });
  }

  async add(subscriptionId: string, event: QueuedEvent): Promise<void> {
    await this.#use(subscriptionId, (queue) =>
      queue.add("event", event, {
        jobId: event.eventId,
        attempts: MAX_ATTEMPTS,
        backoff: { type: "custom" },
        stackTraceLimit: 0,
        removeOnComplete: { age: KEEP_FINISHED_MS / SECOND_MS },
        removeOnFail: { age: KEEP_FAILED_MS / SECOND_MS },
      }),
    );
  }

  async list(subscriptionId: string, shelf: Shelf, offset: number, limit: number): Promise<Delivery[]> {
    const jobs = await this.#use(subscriptionId, (queue) => queue.getJobs([shelf], offset, offset + limit - 1));
    return jobs.filter(Boolean).map((job) => deliveryOf(job, shelf));
  }

  /** The ids are taken in one step, since jobs move between shelves all the time. */
  async *undelivered(subscriptionId: string): AsyncGenerator<QueuedEvent[]> {
    const ids = await this.#use(subscriptionId, (queue) =>
      queue.getRanges(["waiting", "active", "delayed", "failed"], 0, -1),
    );
    for (const batch of batches(ids, MERGE_BATCH)) {
      const jobs = await this.#use(subscriptionId, (queue) => Promise.all(batch.map((id) => queue.getJob(id))));
      yield jobs.flatMap((job) => job?.data ?? []);
    }
  }

  retry(subscriptionId: string, eventId: string): Promise<Delivery | undefined> {
    return this.#use(subscriptionId, async (queue) => {
      const job = await queue.getJob(eventId);
      const shelf = await job?.getState();
      if (shelf === "delayed") await job?.promote();
      if (shelf === "failed" || shelf === "completed") await job?.retry(shelf);
      return job && deliveryOf(job, "waiting");
    });
  }

  /** BullMQ drops an old job only when another finishes, which a quiet queue may never see. */
  async prune(subscriptionId: string): Promise<void> {
    await this.#use(subscriptionId, (queue) =>
      Promise.all([queue.clean(KEEP_FINISHED_MS, 1000, "completed"), queue.clean(KEEP_FAILED_MS, 1000, "failed")]),
    );
  }

  async drop(subscriptionId: string): Promise<void> {
    await this.#use(subscriptionId, (queue) => queue.obliterate({ force: true }));
    await this.forget(subscriptionId);
  }

  async forget(subscriptionId: string): Promise<void> {
    const queue = this.#queues.get(subscriptionId);
    this.#queues.delete(subscriptionId);
    await queue?.close();
  }

  work(subscriptionId: string, attempt: (event: QueuedEvent) => Promise<Outcome>): () => Promise<void> {
    // A worker waits out an outage, so it cannot share the connection that fails fast.
    this.#workerClient ??= new Redis({
      ...RECONNECTING,
      ...this.connection.address.options,
      maxRetriesPerRequest: null,
      socketTimeout: WORKER_SILENCE_MS,
    }).on("error", () => {});
    const worker = new Worker<QueuedEvent, Outcome>(subscriptionId, (job) => attempt(job.data), {
      ...this.#common,
      connection: this.#workerClient,
      concurrency: ATTEMPTS_AT_ONCE,
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS / 4,
      // A relay that dies in an attempt is no reason to give the event up.
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      runRetryDelay: SECOND_MS,
      settings: { backoffStrategy: retryDelayMs },
    });
    // The feed reports an outage, and a worker goes on by itself after it.
    worker.on("error", () => {});
    return () => worker.close();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#queues.keys()].map((id) => this.forget(id)));
    this.#workerClient?.disconnect();
  }
}
