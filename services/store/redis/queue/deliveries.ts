import { randomUUID } from "node:crypto";
import { batches, MERGE_BATCH } from "../../ports/batches.ts";
import type {
  Capacity,
  Claim,
  Deliveries,
  DeliveryKey,
  DeliveryPage,
  DeliveryState,
  DeliveryStatus,
  Expected,
  Lane,
  NewRecipient,
  PassedOver,
  QueuedEvent,
  Report,
  Retried,
  UndeliveredEvent,
} from "../../ports/deliveries.ts";
import { StoreError } from "../../ports/store.ts";
import type { Connection } from "../connection.ts";
import { type ReplicaMode, SharedReplicaWait } from "../replicas.ts";
import { loadScript } from "../script.ts";
import { deliveriesOfEvent, keyArguments, listDeliveries, queueKey, readSealedBody, undelivered } from "./reading.ts";

const ADD = loadScript("queue/add");
const DROP = loadScript("queue/drop");
const EXCHANGE = loadScript("queue/exchange");
const MIGRATE = loadScript("queue/migrate");
const PASS_OVER = loadScript("queue/pass-over");
const PRUNE = loadScript("queue/prune");
const RELAYS = loadScript("queue/relays");
const RESUME = loadScript("queue/resume");
const RETRY = loadScript("queue/retry");

const MAX_ERROR_CHARS = 500;

/** Lua's JSON takes no lone surrogate, and one report that it refuses would stop all. */
const reportsJson = (reports: readonly Report[]): string =>
  JSON.stringify(
    reports.map(({ claim: { relayId, subscriptionId, name }, state, delayMs, error, lane }) => ({
      relayId,
      subscriptionId,
      name,
      state,
      delayMs,
      error: error.slice(0, MAX_ERROR_CHARS).replace(/\p{Cs}/gu, "?"),
      lane,
    })),
  );

export class RedisDeliveries implements Deliveries {
  readonly #replicas: SharedReplicaWait;
  readonly #migrated = new Set<string>();

  /** WAIT blocks its connection, so additions go through `writer` and never delay an attempt. */
  constructor(
    private readonly main: Connection,
    private readonly writer: Connection,
    private readonly replicaMode: ReplicaMode,
  ) {
    this.#replicas = new SharedReplicaWait(writer);
  }

  async add({ eventId, eventType, sealedBody }: QueuedEvent, recipients: Iterable<NewRecipient>): Promise<number> {
    const bodyId = randomUUID();
    let total = 0;
    for (const batch of batches(recipients, MERGE_BATCH)) {
      const triples = batch.flatMap((each) => [each.subscriptionId, each.sealedKey, each.whyWithheld ?? ""]);
      const send = (body: string): Promise<[number, number]> =>
        this.writer.gather().script(ADD, [eventId, eventType, bodyId, body, ...triples]);
      const reply = await send(total === 0 ? sealedBody : "");
      // The body goes with its last user, whose subscription may have been deleted since.
      const [added, replicas] = reply[0] < 0 ? await send(sealedBody) : reply;
      total += added;
      this.#replicas.count = replicas;
    }
    return total;
  }

  async durably<Result>(adding: () => Promise<Result>): Promise<Result> {
    if (this.replicaMode === "unchecked") return adding();
    const { connects } = this.writer;
    const result = await adding();
    const problem = await this.#replicas.problem();
    if (problem) throw new StoreError(problem);
    if (this.writer.connects !== connects) throw new StoreError("the connection to Redis broke while it was stored.");
    return result;
  }

  async passOver(eventId: string, apiVersion: string, subscriptionIds: readonly string[]): Promise<void> {
    for (const batch of batches(subscriptionIds, MERGE_BATCH))
      await this.writer.script(PASS_OVER, [eventId, apiVersion, ...batch]);
  }

  async passedOver(): Promise<Map<string, PassedOver>> {
    const all = await this.main.run((client) => client.hgetall(queueKey(this.main, "passed-over")));
    return new Map(
      Object.entries(all).map(([id, text]) => {
        const [count, apiVersion = ""] = text.split(" ");
        return [id, { count: Number(count), apiVersion }];
      }),
    );
  }

  async exchange(relayId: string, reports: readonly Report[], capacities: Record<Lane, Capacity>): Promise<Claim[]> {
    const claims = await this.main.script<string[]>(EXCHANGE, [
      relayId,
      reportsJson(reports),
      JSON.stringify(capacities),
    ]);
    return claims.map((json) => Object.assign(JSON.parse(json), { relayId }));
  }

  async leave(relayId: string, reports: readonly Report[]): Promise<void> {
    await this.main.script(EXCHANGE, [relayId, reportsJson(reports), ""]);
  }

  async hasRelay(): Promise<boolean> {
    return (await this.main.script<number>(RELAYS)) > 0;
  }

  paused(): Promise<string[]> {
    return this.main.run((client) => client.smembers(queueKey(this.main, "paused")));
  }

  async resume(subscriptionIds: readonly string[]): Promise<void> {
    for (const batch of batches(subscriptionIds, MERGE_BATCH)) await this.main.script(RESUME, batch);
  }

  sealedBody(bodyId: string): Promise<string | undefined> {
    return readSealedBody(this.main.gather(), bodyId);
  }

  async list(
    subscriptionIds: readonly string[],
    state: DeliveryState | undefined,
    from: string,
    limit: number,
  ): Promise<DeliveryPage | undefined> {
    await this.#migrateOnce(subscriptionIds);
    return listDeliveries(this.main, subscriptionIds, state, from, limit);
  }

  async ofEvent(subscriptionIds: readonly string[], eventId: string): Promise<DeliveryStatus[]> {
    await this.#migrateOnce(subscriptionIds);
    return deliveriesOfEvent(this.main, subscriptionIds, eventId);
  }

  async *undelivered(subscriptionIds: readonly string[]): AsyncGenerator<UndeliveredEvent> {
    await this.migrate(subscriptionIds);
    yield* undelivered(this.main, subscriptionIds);
  }

  async retry(keys: readonly DeliveryKey[], { state, attempts }: Expected): Promise<Retried[]> {
    await this.migrate([...new Set(keys.map((key) => key.subscriptionId))]);
    const results: [number, string][] = [];
    for (const batch of batches(keys, MERGE_BATCH)) {
      const args = [state ?? "", String(attempts ?? ""), ...keyArguments(batch)];
      results.push(...(await this.main.script<typeof results>(RETRY, args)));
    }
    return results.map(([wasExpected, json]) => ({ wasExpected: wasExpected === 1, delivery: JSON.parse(json) }));
  }

  async migrate(subscriptionIds: readonly string[]): Promise<void> {
    for (let done = 0; done < subscriptionIds.length; )
      done += await this.main.script<number>(MIGRATE, subscriptionIds.slice(done, done + MERGE_BATCH));
  }

  /** Looking for old queues costs Redis more than a list does, and an open page lists every few seconds. */
  async #migrateOnce(subscriptionIds: readonly string[]): Promise<void> {
    const others = subscriptionIds.filter((id) => !this.#migrated.has(id));
    await this.migrate(others);
    for (const id of others) this.#migrated.add(id);
  }

  async prune(): Promise<boolean> {
    return (await this.main.script<number>(PRUNE)) > 0;
  }

  async drop(subscriptionId: string): Promise<void> {
    await this.migrate([subscriptionId]);
    while (await this.main.script<number>(DROP, [subscriptionId]));
  }
}
