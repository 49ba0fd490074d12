import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { generation } from "../../services/core/state/kinds/generation.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { START } from "../../services/store/ports/scan.ts";
import { startLink } from "../support/link.ts";
import { example } from "../support/manual.ts";
import { newPlace, openStore, ownRedis, redisClient, replicatedRedis } from "../support/stores.ts";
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
  const line = example("acl-user").trim().replaceAll("stripe-proxy", "own");
  const { port } = await ownRedis(["appendonly yes", "user default off", line.replace("PASSWORD", "p@ss/word")]);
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

test.each([
  ["all is allowed", "", "no Redis replica acknowledged"],
  ["WAIT is not", "-wait", "does not allow WAIT"],
  ["INFO is not", "-info", "no Redis replica acknowledged"],
  ["INFO and ROLE are not", "-info -role", "Allow +info"],
])("where %s, a revocation is complete only once the replica has it", async (_, denied, cause) => {
  const { master, replicas, client } = await replicatedRedis(1);
  await client.acl("SETUSER", "default", ...`+@all ${denied}`.trim().split(" "));
  const { sign, credentials, store, logged } = await startSystem({ place: newPlace("redis", master.url) });
  const { id } = await sign(["*:read"]);
  const revoke = async () => (await credentials.revokeCredential({ id })).propagation;
  expect(await store.warnings()).toContainEqual(
    expect.stringContaining(denied.includes("-info") ? "+info" : "min-replicas-to-write"),
  );

  replicas[0].child.process.kill("SIGSTOP");
  const { complete, effectiveTime, storeProblem } = await revoke();
  expect([complete, effectiveTime, storeProblem]).toEqual([false, undefined, expect.stringContaining(cause)]);
  expect(logged).toContainEqual(expect.stringContaining(cause));
  replicas[0].child.process.kill("SIGCONT");
  await until("a complete revocation", async () => (await revoke()).complete);
});

test("without INFO, ROLE shows that there is no replica to wait for", async () => {
  const { url } = await ownRedis(["user default on nopass ~* &* +@all -info"]);
  const { sign, credentials } = await startSystem({ place: newPlace("redis", url) });
  const { propagation } = await credentials.revokeCredential({ id: (await sign(["*:read"])).id });
  expect(propagation).toMatchObject({ complete: true, storeProblem: "" });
});

test("a Redis that is full still grants leases and takes revocations", async () => {
  const { url } = await ownRedis();
  const { sign, call, credentials, expectVerdicts, logged } = await startSystem({ place: newPlace("redis", url) });
  const credential = await sign(["*:read"]);
  const limited = await sign({ grants: ["*:read"], rateLimit: { requests: 9, per: "1s" } });
  await redisClient(url).config("SET", "maxmemory", 1);
  await expect(sign(["*:read"])).rejects.toThrow("OOM");
  for (const _time of [1, 2]) expect((await call(limited, "GET /v1/balance")).verdict).toBe("store_unavailable");
  expect(logged.filter((line) => line.includes("rate limit fail"))).toEqual([expect.stringContaining("maxmemory")]);
  expect((await credentials.revokeCredential({ id: credential.id })).propagation.complete).toBe(true);
  await expectVerdicts(credential, [["GET /v1/balance", "credential_revoked"]]);
});
