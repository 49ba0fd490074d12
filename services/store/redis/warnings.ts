import { ACTIVITY_FREE_SHARE } from "../ports/activity.ts";
import type { Connection } from "./connection.ts";
import { isDenial } from "./explain.ts";

/** What an operator should change about this Redis. */
export async function findWarnings({ client, prefix }: Connection): Promise<string[]> {
  const info = await client.info().catch((error) => (isDenial(error) ? undefined : ""));
  const mayPublish = await client.publish(`${prefix}feed`, "").then(
    () => true,
    (error) => !isDenial(error),
  );
  const lost = await client.get(`${prefix}lost`).catch(() => null);
  const crowded = await client.get(`${prefix}activity:crowded`).catch(() => null);
  const policy = /maxmemory_policy:(\S+)/.exec(info ?? "")?.[1] ?? "noeviction";
  const replicas = Number(/connected_slaves:(\d+)/.exec(info ?? "")?.[1] ?? 0);
  const needsReplica = info?.includes("min_slaves_good_slaves");
  return [
    lost !== null &&
      "Redis has lost data: budgets may have been reset, and credential records and usage may be missing. Run `stripe-proxy restore` with the latest backup. This warning goes away after a restore, or after a week.",
    crowded !== null &&
      `Redis has used over ${(1 - ACTIVITY_FREE_SHARE) * 100}% of its \`maxmemory\`, so activity keeps only the last ${Number(crowded)} entries. Give Redis more memory, or lower --activity-limit.`,
    info === undefined &&
      "the Redis user may not run INFO, so persistence, eviction and replicas cannot be checked, and a revocation may never be complete. Allow +info.",
    !mayPublish &&
      `the Redis user may not publish, so revocations arrive by polling, up to a second late. Allow &${prefix}*.`,
    info?.includes("cluster_enabled:1") &&
      "this is a node of a Redis Cluster, which is not supported: payments stop when the keys move to another node. Give --redis the primary of a Redis with cluster mode off.",
    info?.includes("aof_enabled:0") &&
      "Redis has no append-only persistence: a restart can lose records and spent budgets. Set `appendonly yes`.",
    replicas > 0 &&
      !needsReplica &&
      "Redis has replicas, and if it were cut off from them, proxies could keep serving from it and miss revocations. Run two replicas, and set `min-replicas-to-write 1`.",
    replicas < 2 &&
      needsReplica &&
      "Redis has `min-replicas-to-write` and fewer than two replicas, so payments stop if a replica is down for longer than --max-staleness. Run two.",
    policy !== "noeviction" &&
      `Redis may evict keys (${policy}), and with them revocations and budgets. Set \`maxmemory-policy noeviction\`.`,
  ].filter((warning) => typeof warning === "string");
}
