import { FieldError } from "../../core/field-error.ts";
import { newerFormat, STORE_FORMAT, type Store, StoreError } from "../store.ts";
import { Connection } from "./connection.ts";
import { RedisCounters } from "./counters.ts";
import type { RedisDeliveries } from "./deliveries.ts";
import { RedisFeed } from "./feed.ts";
import { RedisRecords } from "./records.ts";
import { parseRedisUrl } from "./url.ts";
import { WakeUps } from "./wake-ups.ts";

export async function openRedisStore(url: string, name: string, mustExist = false): Promise<Store> {
  if (!/^[\w.:-]{1,64}$/.test(name))
    throw new FieldError("--redis-prefix", "use up to 64 letters, digits, '_', '.', ':' or '-'.");
  const address = parseRedisUrl(url);
  const connections = [0, 1, 2].map(() => new Connection(address, `{${name}}:`));
  const [main, writer, subscriber] = connections as [Connection, Connection, Connection];
  const wakeUps = new WakeUps(subscriber);
  let deliveries: Promise<RedisDeliveries> | undefined;

  const close = async (): Promise<void> => {
    wakeUps.close();
    await (await deliveries)?.close();
    for (const { client } of connections) client.disconnect();
  };

  try {
    await Promise.all(connections.map((connection) => connection.open()));
    const format = await main.run((client) => client.hget(`${main.prefix}meta`, "format"));
    if (format === null && mustExist)
      throw new StoreError(`there is no store in Redis at ${address.label} under the prefix ${name}.`);
    if (format !== null && format !== String(STORE_FORMAT))
      throw new StoreError(`Redis at ${address.label}: ${newerFormat(format)}`);
  } catch (error) {
    await close();
    throw error;
  }

  return {
    feed: new RedisFeed(main, writer, wakeUps),
    records: new RedisRecords(main),
    counters: new RedisCounters(main),
    deliveries() {
      // BullMQ is loaded only where it is used.
      deliveries ??= import("./deliveries.ts").then((module) => new module.RedisDeliveries(main));
      return deliveries;
    },
    warnings: () => warningsOf(main),
    close,
  };
}

async function warningsOf({ client, prefix }: Connection): Promise<string[]> {
  const info = await client.info().catch(() => undefined);
  const mayPublish = await client.publish(`${prefix}feed`, "").then(
    () => true,
    () => false,
  );
  const policy = /maxmemory_policy:(\S+)/.exec(info ?? "")?.[1] ?? "noeviction";
  return [
    info === undefined &&
      "the Redis user may not run INFO, so persistence, eviction and replicas cannot be checked. Allow +info.",
    !mayPublish &&
      `the Redis user may not publish, so revocations arrive by polling, up to a second late. Allow &${prefix}*.`,
    info?.includes("aof_enabled:0") &&
      "Redis has no append-only persistence: a restart can lose records and spent budgets. Set `appendonly yes`.",
    /connected_slaves:[1-9]/.test(info ?? "") &&
      !info?.includes("min_slaves_good_slaves") &&
      "Redis has replicas, and would go on granting leases if it were cut off from them. Set `min-replicas-to-write 1`.",
    policy !== "noeviction" &&
      `Redis may evict keys (${policy}), and with them revocations and budgets. Set \`maxmemory-policy noeviction\`.`,
  ].filter((warning) => typeof warning === "string");
}
