// A Redis that keeps its data when it is killed, and can be made to lose it.
import { mkdtempSync, readdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { freePort, type RedisProcess, startRedisProcess } from "../support/redis-process.ts";

export class BreakableRedis {
  readonly #folder = mkdtempSync(join(tmpdir(), "stripe-proxy-soak-"));
  #running?: RedisProcess;

  get url(): string {
    return this.#running?.url ?? "";
  }

  get process(): RedisProcess["child"]["process"] {
    return (this.#running as RedisProcess).child.process;
  }

  /** Redis writes its append-only file before it replies, so only a crash of the machine would need `fsync`. */
  async start(): Promise<void> {
    const config = [`dir ${this.#folder}`, "appendonly yes", "appendfsync no", "auto-aof-rewrite-percentage 0"];
    this.#running = await startRedisProcess(config, this.#running?.port ?? (await freePort()));
  }

  async kill(): Promise<void> {
    await this.#running?.stop();
  }

  async flush(): Promise<void> {
    const client = new Redis(this.url);
    await client.flushall().finally(() => client.disconnect());
  }

  /** Returns a function that takes a killed Redis back to this moment, as a failover to a lagging replica does. */
  checkpoint(): () => void {
    const files = readdirSync(this.#folder, { recursive: true, encoding: "utf8" });
    const path = join(this.#folder, files.find((name) => name.endsWith(".aof")) as string);
    const { size } = statSync(path);
    return () => truncateSync(path, size);
  }

  async close(): Promise<void> {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
