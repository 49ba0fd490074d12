import { readFileSync, writeFileSync } from "node:fs";
import { expect, inject, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { generation } from "../../services/core/state/kinds/generation.ts";
import { START } from "../../services/store/ports/scan.ts";
import { Connection } from "../../services/store/redis/connection.ts";
import { atNode, parseRedisUrl } from "../../services/store/redis/url.ts";
import { runCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { certificate, scratchFile } from "../support/scratch.ts";
import { startServerless } from "../support/serverless.ts";
import { startServers } from "../support/servers.ts";
import { newPlace, openStore, ownRedis, redisClient, rewindableRedis, spentOn } from "../support/stores.ts";
import { charge, postEvent, startRelaySystem, subscribe } from "../support/webhooks.ts";

async function onServerless(replicas) {
  const place = { ...newPlace("redis", await startServerless(inject("redisUrl"))), replicas };
  const system = await startRelaySystem({ place });
  const receiver = await subscribe(system, ["charges:read"]);
  const credential = await system.sign(["*:read"]);
  const { propagation } = await system.credentials.revokeCredential({ id: credential.id });
  await system.expectVerdicts(credential, [["GET /v1/balance", "credential_revoked"]]);
  const { status } = await postEvent(system.relay.url, charge());
  return { ...system, receiver, propagation, relayStatus: status, warnings: await system.store.warnings() };
}

test("on a host that hides its replicas, the start, a revocation and the relay name the cause and the flag", async () => {
  const { warnings, propagation, relayStatus, logged } = await onServerless("checked");
  const named = expect.stringMatching(/does not allow WAIT.*--redis-replicas unchecked/);
  expect(warnings).toEqual([named, expect.stringContaining("does not say whether it evicts")]);
  expect([propagation.complete, propagation.storeProblem, relayStatus]).toEqual([false, named, 503]);
  expect(logged.filter((line) => line.includes("answered with 503"))).toEqual([named]);
});

test("with unchecked replicas, revocations complete there, events are relayed, and the start says what is at risk", async () => {
  const { warnings, propagation, relayStatus, receiver, settled } = await onServerless("unchecked");
  expect(warnings).toEqual([expect.stringMatching(/failover can lose.*revocations.*events/), expect.any(String)]);
  expect([propagation.complete, relayStatus]).toEqual([true, 200]);
  await settled();
  expect(receiver.events).toHaveLength(1);
});

test("where every server has the same id, spending is written back after a reconnection", async () => {
  const redis = await rewindableRedis();
  const store = await openStore(newPlace("redis", await startServerless(redis.url)));
  const spend = (amount) => store.counters.reserve([{ key: "m", amount, limit: 100, windowMs: 0 }]);
  await spend(1);
  await redis.snapshot();
  await spend(70);
  await redis.rollBack();
  expect(await until("Redis", () => spend(70))).toMatchObject({ used: 71 });
  expect(await spentOn(store, "m")).toBe(71);
});

test("after a failover that nothing shows, a change does not take the revision of one that was lost", async () => {
  const place = newPlace();
  const { feed } = await openStore(place);
  await feed.merge([generation("lost", 1)]);
  const { position } = await feed.read(START);
  const [client, prefix] = [redisClient(), `{${place.prefix}}:`];
  await client.del(`${prefix}log`, `${prefix}entries`);
  await client.hset(`${prefix}meta`, { revision: 0, size: 0 });
  await feed.merge([generation("next", 1)]);
  expect((await feed.read(position)).entries).toEqual([generation("next", 1)]);
});

test("the start names each command that a host lacks", async () => {
  const { url } = await ownRedis(["appendonly yes"]);
  const client = redisClient(url);
  for (const [denied, words] of [
    ["-wait", /not allow WAIT.*a second longer/],
    ["-wait -info -role", /not allow WAIT.*no revocation is ever complete.*unchecked/],
    ["-info -role", /complete only if one answers WAIT.*unchecked/],
    ["-scan", /SCAN, so backups fail/],
  ]) {
    await client.acl("SETUSER", "default", "+@all", ...denied.split(" "));
    expect(await (await openStore(newPlace("redis", url))).warnings()).toContainEqual(expect.stringMatching(words));
  }
  await client.acl("SETUSER", "default", "+@all", "-@scripting");
  await expect(openStore(newPlace("redis", url))).rejects.toThrow("does not allow Lua scripts");
});

async function redisWithTls(names) {
  const [{ cert, key }, port] = [certificate(names), await reservePort()];
  await ownRedis([`tls-port ${port}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`, "tls-auth-clients no"]);
  return { cert, port };
}

test("--redis-ca verifies Redis, and a wrong setting is named", async () => {
  const { cert, port } = await redisWithTls("IP:127.0.0.1");
  const url = `rediss://127.0.0.1:${port}`;
  for (const [flags, words] of [
    [[url, "--redis-ca", cert], "there is no store"],
    [[url], "self-signed certificate.*--redis-ca"],
    [[url, "--redis-ca", certificate().cert], "self-signed certificate"],
    [[url, "--redis-ca", scratchFile("hello")], "--redis-ca: .*no certificate in PEM"],
    [[inject("redisUrl"), "--redis-ca", cert], "--redis-ca: needs TLS"],
    [[url, "--redis-replicas", "off"], "--redis-replicas: .*checked, unchecked"],
  ])
    expect(await runCommand(["backup", "--redis", ...flags])).toMatchObject({
      status: expect.toBeOneOf([1, 2]),
      stderr: expect.stringMatching(words),
    });
});

test("a node's certificate must hold its own name or the one in --redis", async () => {
  const { cert, port } = await redisWithTls("DNS:localhost");
  async function reach(given, announced) {
    const address = parseRedisUrl(`rediss://${given}`, readFileSync(cert, "utf8"));
    const connection = new Connection(atNode(address, { host: announced, port }), "");
    await connection.open().finally(() => connection.close());
  }
  await reach("localhost", "127.0.0.1");
  await reach("127.0.0.1", "localhost");
  await expect(reach("127.0.0.1", "127.0.0.1")).rejects.toThrow("a host name that the certificate holds");
});

test("a password in --redis-file is taken up once it works, and another address is not", async () => {
  const { url, port } = await ownRedis(["user first on >one ~* &* +@all"]);
  const client = redisClient(url);
  const file = scratchFile(`redis://first:one@127.0.0.1:${port}`);
  const place = newPlace("embedded");
  const { control, proxies, sign, credentials } = await startServers({ place, flags: ["--redis-file", file] });
  const { text, id } = await sign({ grants: ["*:read"], rateLimit: { requests: 9, per: "1s" } });
  const users = async () => (await client.client("LIST")).match(/user=(first|second)/g).join();

  writeFileSync(file, `redis://second:hunter2@127.0.0.1:${port}`);
  await control.waitFor(/keeping the old credentials for Redis: .*authentication failed/);
  expect((await send(proxies[0].url, text, "GET /v1/balance")).status).toBe(200);
  await client.acl("SETUSER", "second", "on", ">hunter2", "~*", "&*", "+@all");
  await control.waitFor(/reloaded the credentials for Redis/);
  await until("every connection to change over", async () => (await users()) === Array(3).fill("user=second").join());

  await client.acl("DELUSER", "first");
  await client.client("KILL", "USER", "second");
  await until("a revocation", () => credentials.revokeCredential({ id }));
  writeFileSync(file, `redis://second:hunter2@127.0.0.1:${port}/1`);
  control.signal("SIGHUP");
  await control.waitFor(/only the user and the password can change/);
  expect(control.stderr).not.toContain("hunter2");
});

test("a new password for Sentinel is taken up while the old one keeps us out", async () => {
  const redis = await ownRedis();
  const sentinel = await ownRedis([`sentinel monitor main 127.0.0.1 ${redis.port} 1`, "requirepass one"]);
  const url = (password) => `redis+sentinel://127.0.0.1:${sentinel.port}/main?sentinelPassword=${password}`;
  const store = await openStore(newPlace("redis", url("one")));
  await redisClient(sentinel.url.replace("//", "//:one@")).acl("SETUSER", "default", "resetpass", ">two");
  await redisClient(redis.url).client("KILL", "TYPE", "normal");
  await until("a refusal", () =>
    store.feed.leases().then(
      () => false,
      ({ message }) => message.includes("no Sentinel"),
    ),
  );
  expect(await store.useCredentials(url("two"))).toBe(true);
  await until("both connections", async () => (await store.feed.leases()) && store.feed.merge([generation("a", 1)]));
});

test("a new CA is used for the next connection", async () => {
  const { cert, port } = await redisWithTls("IP:127.0.0.1");
  const url = `rediss://127.0.0.1:${port}`;
  const ca = readFileSync(cert, "utf8");
  const store = await openStore({ ...newPlace("redis", url), ca });
  const admin = new Connection(parseRedisUrl(url, ca), "");
  onTestFinished(() => admin.close());
  await admin.open();
  const next = certificate("IP:127.0.0.1");
  await admin.client.config("SET", "tls-cert-file", next.cert, "tls-key-file", next.key);
  await store.useCredentials(url, readFileSync(next.cert, "utf8"));
  await admin.client.client("KILL", "TYPE", "normal");
  await until("Redis", () => store.feed.leases());
});
