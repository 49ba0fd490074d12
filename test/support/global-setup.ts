import { spawnSync } from "node:child_process";
import { findProgram, findPythonWithStripe, findRuby } from "../../scripts/support/debian.ts";
import { startRedisProcess } from "../../scripts/support/redis-process.ts";

async function startSharedRedis() {
  if (spawnSync("docker", ["info"], { stdio: "ignore", timeout: 10_000 }).status !== 0) return startRedisProcess();
  const { RedisContainer } = await import("@testcontainers/redis");
  const container = await new RedisContainer("redis:7.4-alpine").start();
  return { url: container.getConnectionUrl(), stop: () => container.stop() };
}

/** One Redis for all tests that only need a prefix of their own. Those that break Redis start their own process. */
export default async function setup(project) {
  const files = project.vitest.state.getPaths();
  if (files.every((file) => file.endsWith(".unit.test.ts"))) return undefined;
  // Fetched once here, and not by several test files at the same time.
  findProgram("redis-server");
  findPythonWithStripe();
  if (files.some((file) => file.endsWith(".system.test.ts"))) {
    (await import("../../scripts/support/browser.ts")).findBrowser();
    findPythonWithStripe("httpx");
    findRuby();
  }
  const redis = await startSharedRedis();
  project.provide("redisUrl", redis.url);
  return async () => void (await redis.stop());
}
