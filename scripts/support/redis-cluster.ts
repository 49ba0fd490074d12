// A real Redis Cluster on loopback, whose slots can be moved and whose masters can be replaced.
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { until } from "./child.ts";
import { reservePort } from "./ports.ts";
import { type RedisProcess, startRedisProcess } from "./redis-process.ts";

/** A Redis that keeps its port and its folder when it is killed and started again. */
export class RedisNode {
  readonly id = randomBytes(20).toString("hex");
  readonly folder = mkdtempSync(join(tmpdir(), "stripe-proxy-node-"));
  #running?: RedisProcess;

  constructor(
    readonly port: number,
    private readonly config: readonly string[],
  ) {}

  get url(): string {
    return `redis://127.0.0.1:${this.port}`;
  }

  get process(): RedisProcess["child"]["process"] {
    return (this.#running as RedisProcess).child.process;
  }

  async start(): Promise<void> {
    this.#running = await startRedisProcess([`dir ${this.folder}`, ...this.config], this.port);
  }

  async call<Reply = string>(command: string, ...args: (string | number)[]): Promise<Reply> {
    const client = new Redis(this.url, { enableReadyCheck: false, retryStrategy: null, disableClientInfo: true });
    client.on("error", () => {});
    return client.call(command, ...args).finally(() => client.disconnect()) as Promise<Reply>;
  }

  async kill(): Promise<void> {
    await this.#running?.stop();
  }

  async close(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

export interface Shard {
  master: RedisNode;
  replica?: RedisNode;
}

/** Two shards. Nodes never find each other dead, so that a busy machine starts no failover that nobody asked for. */
export class RedisCluster {
  private constructor(readonly shards: [Shard, Shard]) {}

  /** `config` holds lines of redis.conf. */
  static async start({ withReplicas = false, config = [] as readonly string[] } = {}): Promise<RedisCluster> {
    const nodes: RedisNode[] = [];
    const lines: string[] = [];
    for (const slots of ["0-8191", "8192-16383", ...(withReplicas ? ["", ""] : [])]) {
      const bus = await reservePort();
      const settings = ["cluster-enabled yes", `cluster-port ${bus}`, "cluster-node-timeout 600000"];
      const node = new RedisNode(await reservePort(), [...settings, ...config]);
      const role = slots ? "master -" : `slave ${nodes.at(-2)?.id}`;
      lines.push(
        `${node.id} 127.0.0.1:${node.port}@${bus} ${role} 0 0 ${(nodes.length % 2) + 1} connected ${slots}`.trim(),
      );
      nodes.push(node);
    }
    // Nodes that are introduced by their files need no time to meet.
    for (const [index, { folder }] of nodes.entries()) {
      const own = lines.map((line, at) => (at === index ? line.replace(/master|slave/, "myself,$&") : line));
      writeFileSync(join(folder, "nodes.conf"), `${own.join("\n")}\nvars currentEpoch 2 lastVoteEpoch 0\n`);
    }
    await Promise.all(nodes.map((node) => node.start()));
    const shard = (index: number): Shard => ({ master: nodes[index] as RedisNode, replica: nodes[index + 2] });
    const cluster = new RedisCluster([shard(0), shard(1)]);
    await cluster.settled();
    return cluster;
  }

  get nodes(): RedisNode[] {
    return this.shards.flatMap(({ master, replica }) => (replica ? [master, replica] : master));
  }

  /** The shard that has this key, and the other one. */
  async shardsFor(key: string): Promise<[owner: Shard, other: Shard]> {
    const [first, second] = this.shards;
    const isElsewhere = await first.master.call("EXISTS", key).then(
      () => false,
      ({ message }: Error) => message.startsWith("MOVED"),
    );
    return isElsewhere ? [second, first] : [first, second];
  }

  /** Waits until the nodes agree on who has each slot, and every replica could take over. */
  async settled(): Promise<void> {
    await until("the cluster to settle", async () => {
      const views = await Promise.all(
        this.nodes.map(async (node) => {
          const slots = await node.call<[number, number, string[]][]>("CLUSTER", "SLOTS");
          const state = (await node.call("CLUSTER", "INFO")) + (await node.call("INFO", "replication", "persistence"));
          const isReplica = this.shards.some(({ replica }) => replica === node);
          const wanted = [
            "cluster_state:ok",
            "aof_rewrite_in_progress:0",
            isReplica ? "link_status:up" : "role:master",
          ];
          const owners = slots.map(([first, last, master]) => [first, last, master[2]]);
          return wanted.every((text) => state.includes(text)) && owners.sort().join();
        }),
      );
      return views.every((view) => view && view === views[0]);
    });
  }

  /** Moves the slot of this key to the other shard, as `redis-cli --cluster reshard` does. `halfway` runs in between. */
  async moveSlot(key: string, halfway: () => Promise<unknown> = async () => {}): Promise<void> {
    const [{ master: source }, { master: target }] = await this.shardsFor(key);
    const slot = await source.call<number>("CLUSTER", "KEYSLOT", key);
    const migrate = async (count: number): Promise<number> => {
      const keys = await source.call<string[]>("CLUSTER", "GETKEYSINSLOT", slot, count);
      if (keys.length > 0) await source.call("MIGRATE", "127.0.0.1", target.port, "", 0, 30_000, "KEYS", ...keys);
      return keys.length;
    };
    await target.call("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id);
    await source.call("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id);
    await migrate(Math.ceil((await source.call<number>("CLUSTER", "COUNTKEYSINSLOT", slot)) / 2));
    await halfway();
    while (await migrate(1000));
    for (const node of [target, source]) await node.call("CLUSTER", "SETSLOT", slot, "NODE", target.id);
    await this.settled();
  }

  /** Makes the replica the master. The caller has stopped the old master, and may bring it back as the replica. */
  async promote(shard: Shard): Promise<void> {
    [shard.master, shard.replica] = [shard.replica as RedisNode, shard.master];
    await shard.master.call("CLUSTER", "FAILOVER", "TAKEOVER");
  }

  async close(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.close()));
  }
}
