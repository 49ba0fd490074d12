import { randomUUID } from "node:crypto";
import { type FeedEntry, FOR_GOOD, formatEntry, lastMinuteOf, parseEntry } from "../../core/feed/entry.ts";
import { PRUNE_BATCH } from "../batches.ts";
import { START } from "../scan.ts";
import {
  FEED_PAGE_SIZE,
  type FeedPage,
  type FeedStore,
  type LeaseRequest,
  type Leases,
  type Position,
  type Topic,
} from "../store.ts";
import type { Connection, Script } from "./connection.ts";
import { LEASES, MARK_SEEDED, MERGE, PRUNE, READ, RELEASE_LEASE } from "./feed-scripts.ts";
import type { WakeUps } from "./wake-ups.ts";

const REPLICA_WAIT_MS = 500;

export class RedisFeed implements FeedStore {
  #replicas = 0;
  #waiting?: Promise<boolean>;
  readonly #connectsSeen = new Map<Connection, number>();

  /** WAIT blocks its connection, so merges have their own and never delay a lease. */
  constructor(
    private readonly reader: Connection,
    private readonly writer: Connection,
    private readonly wakeUps: WakeUps,
  ) {}

  async #call<Result>(
    connection: Connection,
    script: Script,
    { epoch, revision }: Position,
    args: (string | number)[] = [],
  ): Promise<Result> {
    const { connects } = connection;
    // Where INFO is not allowed, a reconnection is the only sign that this may be another server.
    const reconnected = connects > (this.#connectsSeen.get(connection) ?? 1);
    const result = await connection.script<Result>(script, [
      randomUUID(),
      Number(reconnected),
      epoch,
      revision,
      ...args,
    ]);
    this.#connectsSeen.set(connection, connects);
    return result;
  }

  async read(after: Position, lease?: LeaseRequest): Promise<FeedPage> {
    const ttlMs = lease && Number.isFinite(lease.ttlMs) ? lease.ttlMs : 0;
    const [epoch, revision, more, seeded, storeTimeMs, text] = await this.#call<
      [string, number, number, string, number, string]
    >(this.reader, READ, after, [FEED_PAGE_SIZE, lease?.holder ?? "", ttlMs]);
    const entries = text === "" ? [] : text.split("\n").map(parseEntry);
    return { position: { epoch, revision }, entries, more: more === 1, seeded: seeded === "1", storeTimeMs };
  }

  async merge(entries: readonly FeedEntry[]): Promise<Position> {
    const args = entries.flatMap((entry) => [
      formatEntry(entry),
      lastMinuteOf(entry) < FOR_GOOD ? lastMinuteOf(entry) : "",
    ]);
    this.#waiting = undefined;
    const [epoch, revision, replicas] = await this.#call<[string, number, number]>(this.writer, MERGE, START, args);
    this.#replicas = replicas;
    return { epoch, revision };
  }

  /** Callers share a WAIT until the next merge is sent, since it covers all that went before it on its connection. */
  async replicated(): Promise<boolean> {
    if (this.#replicas === 0) return true;
    this.#waiting ??= this.writer
      .run((client) => client.wait(1, REPLICA_WAIT_MS))
      .then(
        (count) => count >= 1,
        () => false,
      );
    return this.#waiting;
  }

  async markSeeded(epoch: string): Promise<void> {
    await this.#call(this.writer, MARK_SEEDED, { epoch, revision: 0 });
  }

  async leases(): Promise<Leases> {
    const [epoch, epochAgeMs, nowMs, live] = await this.#call<[string, number, number, [string, string][]]>(
      this.reader,
      LEASES,
      START,
    );
    const leases = live.map(([holder, text]) => {
      const [confirmedEpoch = "", revision, endsAtMs] = text.split(" ");
      const remainingMs = endsAtMs === "0" ? Number.POSITIVE_INFINITY : Number(endsAtMs) - nowMs;
      return { holder, confirmed: { epoch: confirmedEpoch, revision: Number(revision) }, remainingMs };
    });
    return { epoch, epochAgeMs, leases };
  }

  async releaseLease(holder: string): Promise<void> {
    await this.reader.script(RELEASE_LEASE, [holder]);
  }

  async prune(nowMs: number): Promise<boolean> {
    return (await this.#call<number>(this.writer, PRUNE, START, [nowMs, PRUNE_BATCH])) === PRUNE_BATCH;
  }

  watch(topic: Topic, listener: () => void): () => void {
    return this.wakeUps.watch(topic, listener);
  }
}
