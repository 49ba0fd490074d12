import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Child } from "./child.ts";
import { findProgram } from "./debian.ts";
import { reservePort } from "./ports.ts";

export interface RedisProcess {
  port: number;
  url: string;
  child: Child;
  /** Kills it, and forgets its data. */
  stop(): Promise<void>;
}

/** A Redis, or a Sentinel, of its own on loopback. `config` holds lines of redis.conf. */
export async function startRedisProcess(config: readonly string[] = [], wantedPort?: number): Promise<RedisProcess> {
  const { path, env } = findProgram("redis-server");
  const port = wantedPort ?? (await reservePort());
  const folder = mkdtempSync(join(tmpdir(), "stripe-proxy-redis-"));
  const file = join(folder, "redis.conf");
  const isSentinel = config.some((line) => line.startsWith("sentinel "));
  writeFileSync(
    file,
    [
      `port ${port}`,
      "bind 127.0.0.1",
      `dir ${folder}`,
      ...(isSentinel ? [] : ['save ""', "repl-diskless-sync-delay 0"]),
      ...config,
    ].join("\n"),
  );
  const child = new Child(path, [file, ...(isSentinel ? ["--sentinel"] : [])], { env });
  await child.waitFor(/Ready to accept connections|\+monitor/);
  const stop = async (): Promise<void> => {
    await child.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  return { port, url: `redis://127.0.0.1:${port}`, child, stop };
}
