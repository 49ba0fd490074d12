import { timestampMs } from "@bufbuild/protobuf/wkt";
import { expect, test } from "vitest";
import { BINARY, until } from "../../scripts/support/child.ts";
import { runCommand } from "../support/cli.ts";
import { begin, FORM, MULTIPART, multipart, part, send, sendRaw } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { spawn, startCluster } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS, startServers } from "../support/servers.ts";
import { flagsFor, newPlace, ownRedis, redisClient } from "../support/stores.ts";
import { reply, startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, caller, STRIPE_KEY } from "../support/system.ts";

const SHORT_LEASE = ["--max-staleness", "2s"];
const verdictAt = async ({ url }, { text }) => (await send(url, text, "GET /v1/balance")).verdict;
const readiness = async ({ url }) => (await fetch(`${url}/readyz`)).status;
const revoke = async ({ credentials }, { id }) => (await credentials.revokeCredential({ id })).propagation;

/** Asking again is how a caller waits, and on a loaded machine a proxy may need more than its one second. */
const revokeCompletely = (cluster, credential) =>
  until("a complete revocation", async () => (await revoke(cluster, credential)).complete);

/** Checks that the first credential no longer reaches Stripe, and that the second does. */
async function expectEnded(cluster, proxy, revoked, live) {
  const before = cluster.stripe.begun;
  expect(await verdictAt(proxy, revoked)).toBe("credential_revoked");
  expect(cluster.stripe.begun).toBe(before);
  await until("the live credential to work", async () => (await verdictAt(proxy, live)) === "allowed");
}

/** For a test that kills the control plane. The others run it in this process. */
const KILLABLE_CONTROL = { inProcess: [] };
/** For a test that kills and freezes no service. */
const NO_PROCESSES = { inProcess: ["control-plane", "data-plane"] };

async function withCredentials(options) {
  const cluster = await startCluster({ inProcess: ["control-plane"], ...options });
  const [doomed, live] = [await cluster.sign(["*:*"]), await cluster.sign(["*:*"])];
  return { cluster, doomed, live, proxy: cluster.proxies[0] };
}

/** A proxy whose connections to Redis pass through a link of their own. */
async function linkedProxy(cluster, flags = []) {
  const link = await startLink(cluster.place.url);
  return { link, proxy: await cluster.start("data-plane", flags, { place: { ...cluster.place, url: link.url } }) };
}

test("a lost pub/sub message only delays a revocation", async () => {
  const { cluster, doomed, live } = await withCredentials({ ...NO_PROCESSES, proxies: 0 });
  const { link, proxy } = await linkedProxy(cluster);
  link.losesMessages = true;
  await revokeCompletely(cluster, doomed);
  expect(link.lost).toBeGreaterThan(0);
  await expectEnded(cluster, proxy, doomed, live);
});

test("behind a half-open socket a proxy is unconfirmed, stops by the time promised, and recovers by itself", async () => {
  const { cluster, doomed, live } = await withCredentials({
    ...NO_PROCESSES,
    proxies: 0,
    flags: ["--max-staleness", "4s"],
  });
  const { link, proxy } = await linkedProxy(cluster);
  link.down = true;
  link.silence();
  const { complete, effectiveTime } = await revoke(cluster, doomed);
  expect(complete).toBe(false);

  await until("the effective time", () => Date.now() >= timestampMs(effectiveTime));
  expect([
    await verdictAt(proxy, doomed),
    await verdictAt(proxy, live),
    await readiness(proxy),
    cluster.stripe.begun,
  ]).toEqual(["feed_stale", "feed_stale", 503, 0]);
  link.down = false;
  await until("recovery", async () => (await readiness(proxy)) === 200);
  await expectEnded(cluster, proxy, doomed, live);
  await proxy.waitFor(/stopped serving: Redis at .*data-plane is serving/s);
});

test("with --max-staleness off a cut-off proxy keeps serving, and no revocation is complete", async () => {
  const { cluster, doomed } = await withCredentials({ ...NO_PROCESSES, proxies: 0 });
  const { link, proxy } = await linkedProxy(cluster, ["--max-staleness", "off"]);
  link.cut();
  expect((await cluster.cli(["revoke", doomed.id])).stdout).toMatch(
    /Not complete: 0 proxies confirmed, but 1 did not.\nNo time can be promised/,
  );
  expect(await verdictAt(proxy, doomed)).toBe("allowed");
});

test("a frozen proxy that wakes with a request waiting sends nothing", async () => {
  const { cluster, doomed, live, proxy } = await withCredentials({ flags: SHORT_LEASE });
  await until("a warm connection to Stripe", async () => (await verdictAt(proxy, doomed)) === "allowed");
  proxy.process.kill("SIGSTOP");
  const waiting = verdictAt(proxy, doomed);
  await revokeCompletely(cluster, doomed);
  proxy.process.kill("SIGCONT");
  expect(["feed_stale", "credential_revoked"]).toContain(await waiting);
  expect(cluster.stripe.begun).toBe(1);
  await until("recovery", async () => (await readiness(proxy)) === 200);
  await expectEnded(cluster, proxy, doomed, live);
});

test("a body, an upload or a look-up that is held across a revocation or a narrowing goes no further", async () => {
  const { cluster, doomed, live, proxy } = await withCredentials(NO_PROCESSES);
  const { stripe } = cluster;
  const confined = await cluster.sign({ grants: ["*:*"], customer: "cus_mine" });
  const lookUp = new Promise((resolve) => {
    stripe.answer = (_call, response) => resolve(response);
  });
  const [form, narrowed, upload] = [
    begin(proxy.url, doomed.text, "POST /v1/refunds", FORM),
    begin(proxy.url, live.text, "POST /v1/files", MULTIPART),
    begin(proxy.url, doomed.text, "POST /v1/files", MULTIPART),
  ];
  form.outgoing.write("charge=ch_1&amount=");
  for (const { outgoing } of [narrowed, upload]) outgoing.write(part("file", "x".repeat(500_000)));
  const proving = send(proxy.url, confined.text, "POST /v1/refunds charge=ch_mine");
  await until("the uploads and the look-up to be at Stripe", () => stripe.begun === 3);

  for (const credential of [doomed, confined]) await revokeCompletely(cluster, credential);
  await until(
    "a complete narrowing",
    async () => (await cluster.credentials.narrowCredential({ id: live.id, grants: ["*:read"] })).propagation.complete,
  );
  form.outgoing.end("1");
  for (const { outgoing } of [narrowed, upload]) outgoing.end(multipart(""));
  reply(await lookUp, 200, { object: "charge", customer: "cus_mine" });

  expect((await Promise.all([form.reply, upload.reply, proving, narrowed.reply])).map(({ reason }) => reason)).toEqual([
    "credential_revoked",
    "credential_revoked",
    "credential_revoked",
    "grant_missing",
  ]);
  expect(stripe.writes).toEqual([]);
});

test("a revocation that was answered survives kill -9 of the control plane, the proxy and Redis", async () => {
  const config = ["appendonly yes", `dir ${scratchFolder()}`];
  const redis = await ownRedis(config);
  const { cluster, doomed, live, proxy } = await withCredentials({
    place: newPlace("redis", redis.url),
    ...KILLABLE_CONTROL,
  });
  await revokeCompletely(cluster, doomed);
  await cluster.control.stop();
  await expectEnded(cluster, proxy, doomed, live);

  await Promise.all([proxy.stop(), redis.stop()]);
  await ownRedis(config, redis.port);
  await cluster.startControl();
  await expectEnded(cluster, await cluster.start("data-plane"), doomed, live);
});

test("on the embedded store it survives kill -9 too, and the dead process is not waited for", async () => {
  const { cluster, doomed, live } = await withCredentials({ place: newPlace("embedded") });
  await revoke(cluster, doomed);
  await cluster.control.stop();
  await cluster.startControl();
  await expectEnded(cluster, cluster.proxies[0], doomed, live);
  const { confirmedProxies, unconfirmedProxies } = await revoke(cluster, live);
  expect(confirmedProxies + unconfirmedProxies).toBe(1);
});

test.each(["FLUSHALL", "a restart without persistence"])(
  "after %s the services put back revocations, narrowings and tenants",
  async (fault) => {
    const redis = await ownRedis();
    const { cluster, doomed, live, proxy } = await withCredentials({
      place: newPlace("redis", redis.url),
      ...NO_PROCESSES,
    });
    await cluster.tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
    const ofTenant = await cluster.sign(["*:*"], { tenant: "acme" });
    await cluster.credentials.narrowCredential({ id: live.id, grants: ["balance:read"] });
    await revokeCompletely(cluster, doomed);
    await cluster.control.stop();
    await (fault === "FLUSHALL"
      ? redisClient(redis.url).flushall()
      : redis.stop().then(() => ownRedis([], redis.port)));

    const newcomer = cluster.launch("data-plane");
    await newcomer.waitFor(/waiting for a control plane/);
    newcomer.url = await newcomer.waitFor(/listens on (\S+)/);
    expect([await readiness(newcomer), await verdictAt(newcomer, live)]).toEqual([503, "feed_stale"]);
    await until(
      "the old proxy to put the feed back",
      async () => (await redisClient(redis.url).zcard(`{${cluster.place.prefix}}:log`)) === 3,
    );

    await cluster.startControl();
    await newcomer.serviceUrl("data-plane");
    for (const each of [proxy, newcomer]) await expectEnded(cluster, each, doomed, ofTenant);
    expect((await send(newcomer.url, live.text, "GET /v1/charges")).reason).toBe("grant_missing");
    expect((await revoke(cluster, live)).complete).toBe(false);
    expect(proxy.stderr.match(/has lost all its data/g)).toHaveLength(1);
  },
);

test("after a Sentinel failover to a replica that lagged, the control plane puts back what was lost", async () => {
  const master = await ownRedis();
  const replica = await ownRedis([`replicaof 127.0.0.1 ${master.port}`]);
  const [masterClient, replicaClient] = [redisClient(master.url), redisClient(replica.url)];
  await until("the replica", async () => (await masterClient.info("replication")).includes("state=online"));
  const sentinel = await ownRedis([
    `sentinel monitor main 127.0.0.1 ${master.port} 1`,
    "sentinel down-after-milliseconds main 1500",
    "sentinel failover-timeout main 3000",
  ]);
  const place = newPlace("redis", `redis+sentinel://127.0.0.1:${sentinel.port}/main`);
  const { cluster, doomed, live } = await withCredentials({ ...NO_PROCESSES, place, proxies: 0 });
  await sentinel.child.waitFor(/\+slave /);

  await replicaClient.config("SET", "masterauth", "wrong");
  await masterClient.client("KILL", "TYPE", "replica");
  await revoke(cluster, doomed);
  expect(await replicaClient.zcard(`{${place.prefix}}:log`)).toBe(0);
  await master.stop();
  await sentinel.child.waitFor(/\+switch-master/);
  await expectEnded(cluster, await cluster.start("data-plane"), doomed, live);
});

test("a backup covers the loss of everything, and moves an embedded store to Redis", async () => {
  const { cluster, doomed, live } = await withCredentials({ place: newPlace("embedded") });
  await revoke(cluster, doomed);
  const backup = await runCommand(["backup", ...flagsFor(cluster.place)]);
  const place = newPlace();
  expect((await runCommand(["restore", ...flagsFor(place)], { input: backup.stdout })).stdout).toContain(
    "1 feed entry, 2 records",
  );

  const restored = await startServers({ place });
  await expectEnded(restored, restored.proxies[0], doomed, live);
  expect((await restored.credentials.listCredentials({})).credentials).toHaveLength(2);
});

test("an embedded store that cannot grow fails the call, and the proxy goes on", async () => {
  const stripe = await startStripe();
  const command = [
    process.execPath,
    BINARY,
    "serve",
    ...ANY_PORTS,
    "--uri",
    stripe.url,
    "--stripekey",
    STRIPE_KEY,
    "--admin-token",
    ADMIN_TOKEN,
    "--data-dir",
    scratchFolder(),
  ];
  const server = spawn("bash", ["-c", 'ulimit -f 200 && exec "$@"', "bash", ...command]);
  const { sign } = caller(await server.serviceUrl("control-plane"));
  const [url, credential] = [await server.serviceUrl("data-plane"), await sign(["*:read"])];
  const failure = await until("the file to be full", () =>
    sign(["*:read"], { name: "x".repeat(200) }).then(
      () => undefined,
      (error) => error,
    ),
  );
  expect(failure.message).toContain("is the disk full?");
  expect([await verdictAt({ url }, credential), await server.stop("SIGTERM")]).toEqual(["allowed", 0]);
});

test("a connection that has sent nothing does not hold up a stop", async () => {
  const { proxy, live } = await withCredentials({ flags: ["--drain-timeout", "1h"], ...NO_PROCESSES });
  const silence = sendRaw(proxy.url, "");
  await verdictAt(proxy, live);
  expect([await proxy.stop("SIGTERM"), await silence]).toEqual([0, ""]);
});

test("SIGTERM lets requests in flight finish, within a limit, and gives up the lease", async () => {
  const { cluster, doomed, live, proxy } = await withCredentials({ flags: ["--drain-timeout", "3s"] });
  const waiting = new Map();
  cluster.stripe.answer = ({ path }, response) => waiting.set(path, response);
  const finishing = send(proxy.url, live.text, "POST /v1/charges");
  const endless = send(proxy.url, live.text, "POST /v1/refunds").catch(() => "cut off");
  await until("both to be at Stripe", () => waiting.size === 2);
  proxy.process.kill("SIGTERM");
  await proxy.waitFor(/stopping/);
  reply(waiting.get("/v1/charges"), 200, {});

  expect([(await finishing).status, await endless, await proxy.exited]).toEqual([200, "cut off", 0]);
  expect(await revoke(cluster, doomed)).toMatchObject({ complete: true, confirmedProxies: 0 });
  expect((await cluster.credentials.getUsage({ id: live.id })).operations).toHaveLength(2);
});
