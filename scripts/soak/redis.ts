// A Redis, alone or in a cluster, that keeps its data when it is killed, and can be made to lose it.
import { readdirSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { reservePort } from "../support/ports.ts";
import { RedisCluster, RedisNode, type Shard } from "../support/redis-cluster.ts";

export const REDIS_PREFIX = "soak";

const KEY = `{${REDIS_PREFIX}}:`;
/** Redis writes its append-only file before it replies, so only a crash of the machine would need `fsync`. */
const CONFIG = ["appendonly yes", "appendfsync no", "auto-aof-rewrite-percentage 0"];

/** In a cluster, each fault is for the master that has our keys. */
export class BreakableRedis {
  private constructor(
    /** The services are given the first. */
    readonly nodes: readonly [RedisNode, ...RedisNode[]],
    private shard: Shard,
    readonly cluster?: RedisCluster,
  ) {}

  static async start(isCluster: boolean): Promise<BreakableRedis> {
    if (isCluster) {
      const cluster = await RedisCluster.start({ withReplicas: true, config: CONFIG });
      const [owner, { master }] = await cluster.shardsFor(KEY);
      return new BreakableRedis([master, ...cluster.nodes.filter((node) => node !== master)], owner, cluster);
    }
    const master = new RedisNode(await reservePort(), CONFIG);
    await master.start();
    return new BreakableRedis([master], { master });
  }

  get url(): string {
    return this.nodes[0].url;
  }

  get process(): RedisNode["process"] {
    return this.shard.master.process;
  }

  kill(): Promise<void> {
    return this.shard.master.kill();
  }

  async restart(): Promise<void> {
    await this.shard.master.start();
    await this.cluster?.settled();
  }

  async flush(): Promise<void> {
    await this.shard.master.call("FLUSHALL");
  }

  /** Returns a function that takes a killed Redis back to this moment, as a failover to a lagging replica does. */
  checkpoint(): () => void {
    const { folder } = this.shard.master;
    const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
    const path = join(folder, files.find((name) => name.endsWith(".aof")) as string);
    const { size } = statSync(path);
    return () => truncateSync(path, size);
  }

  /** Moves our slot to the other shard. `halfway` runs while each has some of the keys. */
  async move(cluster: RedisCluster, halfway: () => Promise<void>): Promise<void> {
    await cluster.moveSlot(KEY, halfway);
    [this.shard] = await cluster.shardsFor(KEY);
  }

  /** Cuts the replica off for as long as `lag` takes, kills the master, and brings it back as the replica. */
  async failOver(cluster: RedisCluster, lag: () => Promise<void>): Promise<void> {
    const { master, replica } = this.shard as Required<Shard>;
    await replica.call("CONFIG", "SET", "masterauth", "wrong");
    await master.call("CLIENT", "KILL", "TYPE", "replica");
    await lag();
    await master.kill();
    await cluster.promote(this.shard);
    await replica.call("CONFIG", "SET", "masterauth", "");
    await master.start();
    await cluster.settled();
  }

  async close(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.close()));
  }
}
