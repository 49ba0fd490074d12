import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { generation, revocation } from "../../services/core/feed/entry.ts";
import { parseRedisUrl } from "../../services/store/redis/url.ts";
import { START } from "../../services/store/scan.ts";
import { startLink } from "../support/link.ts";
import { newPlace, openStore, ownRedis, redisClient } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const epochOf = async ({ feed }, after = START) => (await feed.read(after)).position.epoch;

test("the epoch is new when the store is behind its reader or has lost entries, and at no other time", async () => {
  const place = newPlace();
  const store = await openStore(place);
  const head = await store.feed.merge([generation("a", 1)]);
  expect(await epochOf(await openStore(place), head)).toBe(head.epoch);

  const second = await epochOf(store, { ...head, revision: head.revision + 1 });
  await redisClient().del(`{${place.prefix}}:log`);
  expect(new Set([head.epoch, second, await epochOf(store)]).size).toBe(3);
  await store.feed.merge([generation("a", 1)]);
  expect((await store.feed.read(START)).entries).toEqual([generation("a", 1)]);
});

test("a clock that runs ahead drops no revocation", async () => {
  const { feed } = await openStore(newPlace());
  await feed.merge([revocation("cred_1", Date.now() + 60_000)]);
  await feed.prune(Date.now() * 2);
  expect((await feed.read(START)).entries).toHaveLength(1);
});

test("it warns of no persistence and of eviction", async () => {
  const careless = await openStore(newPlace("redis", (await ownRedis(["maxmemory-policy allkeys-lru"])).url));
  expect(await careless.warnings()).toEqual([
    expect.stringContaining("appendonly yes"),
    expect.stringContaining("allkeys-lru"),
  ]);
  expect(await (await openStore(newPlace("redis", (await ownRedis(["appendonly yes"])).url))).warnings()).toEqual([]);
});

test("an ACL user needs only its own keys and channels, and a wrong password is named but not shown", async () => {
  const { port } = await ownRedis([
    "appendonly yes",
    "user default off",
    "user proxy on >p@ss/word ~{own}:* &{own}:* +@all -@dangerous +info",
  ]);
  const url = (password) => `redis://proxy:${password}@127.0.0.1:${port}/3`;
  const { sign, credentials, expectVerdicts, store } = await startSystem({
    place: { url: url("p%40ss%2Fword"), prefix: "own" },
  });
  const credential = await sign({ grants: ["*:read"], rateLimit: { requests: 9, per: "1s" } });
  await expectVerdicts(credential, [["GET /v1/balance", "allowed"]]);
  expect((await credentials.revokeCredential({ id: credential.id })).propagation.complete).toBe(true);
  expect(await store.warnings()).toEqual([]);
  await expect(openStore({ url: url("hunter2"), prefix: "own" })).rejects.toThrow(
    /^Redis at 127.0.0.1:\d+: authentication failed(?!.*hunter2)/,
  );
});

test("where INFO is not allowed, each reconnection starts an epoch", async () => {
  const link = await startLink((await ownRedis(["user default on nopass ~* +@all -info"])).url);
  const store = await openStore(newPlace("redis", link.url));
  const before = await epochOf(store);
  expect(await store.warnings()).toEqual([
    expect.stringContaining("+info"),
    expect.stringContaining("may not publish"),
  ]);
  expect(await epochOf(store)).toBe(before);
  link.cut();
  link.down = false;
  await until("a new epoch", async () => (await epochOf(store)) !== before);
});

test("with a replica, a revocation is complete only once the replica has it", async () => {
  const master = await ownRedis();
  const replica = await ownRedis([`replicaof 127.0.0.1 ${master.port}`]);
  const { sign, credentials, store } = await startSystem({ place: newPlace("redis", master.url) });
  const { id } = await sign(["*:read"]);
  const revoke = async () => (await credentials.revokeCredential({ id })).propagation;
  const client = redisClient(master.url);
  await until("the replica", async () => (await client.info("replication")).includes("state=online"));

  expect(await store.warnings()).toContainEqual(expect.stringContaining("min-replicas-to-write"));

  replica.child.process.kill("SIGSTOP");
  const unreplicated = await revoke();
  expect([unreplicated.complete, unreplicated.effectiveTime]).toEqual([false, undefined]);
  replica.child.process.kill("SIGCONT");
  await until("a complete revocation", async () => (await revoke()).complete);
});

test("a Redis that is full still grants leases and takes revocations", async () => {
  const { url } = await ownRedis();
  const { sign, credentials, expectVerdicts } = await startSystem({ place: newPlace("redis", url) });
  const credential = await sign(["*:read"]);
  await redisClient(url).config("SET", "maxmemory", 1);
  await expect(sign(["*:read"])).rejects.toThrow("OOM");
  expect((await credentials.revokeCredential({ id: credential.id })).propagation.complete).toBe(true);
  await expectVerdicts(credential, [["GET /v1/balance", "credential_revoked"]]);
});

test("URLs are read strictly", () => {
  expect(parseRedisUrl("rediss://:pw@cache.example.com/2").options).toMatchObject({
    host: "cache.example.com",
    port: 6379,
    db: 2,
    password: "pw",
    tls: { servername: "cache.example.com" },
  });
  expect(parseRedisUrl("redis+sentinel://a,[::1]:1/main/1?sentinelPassword=s").options).toMatchObject({
    name: "main",
    db: 1,
    sentinelPassword: "s",
    sentinels: [
      { host: "a", port: 26379 },
      { host: "::1", port: 1 },
    ],
  });
  for (const url of [
    "localhost:6379",
    "http://a",
    "redis://a/x",
    "redis://a:70000",
    "redis://a?keyPrefix=x",
    "redis+sentinel://a",
    "redis://a,b",
  ])
    expect(() => parseRedisUrl(url), url).toThrow(/^--redis: /);
});
