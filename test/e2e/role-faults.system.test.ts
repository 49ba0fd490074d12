// Roles, pauses and status under the faults that revocation is tested with.
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { runCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { startCluster } from "../support/processes.ts";
import { flagsFor, newPlace, ownRedis, redisClient } from "../support/stores.ts";
import { failureOf } from "../support/system.ts";

const completely = (change) => until("a complete change", async () => (await change()).propagation.complete);
const BUDGET = { budgets: [{ kind: "payouts", currency: "usd", maxTotal: 100, window: "3600s" }] };
const NARROW = { grants: ["payouts:create"], ...BUDGET };

/** `change` narrows the role of one credential and pauses another, and `verdictsAt` tries both. */
async function withRole(options) {
  const cluster = await startCluster(options);
  await cluster.putRole("desk", { grants: ["*:*"], ...BUDGET });
  const [member, suspect] = [await cluster.signFor("desk"), await cluster.sign(["*:*"])];
  const changes = [
    () => cluster.putRole("desk", NARROW),
    () => cluster.credentials.pauseCredentials({ id: suspect.id }),
  ];
  const verdictsAt = ({ url }) =>
    Promise.all([member, suspect].map(async ({ text }) => (await send(url, text, "GET /v1/balance")).verdict));
  return { cluster, member, changes, verdictsAt, proxy: cluster.proxies[0] };
}
const CHANGED = ["grant_missing", "credential_paused"];

test("lost messages only delay a change, and a frozen proxy that wakes sends nothing that it forbids", async () => {
  const {
    cluster,
    changes,
    verdictsAt,
    proxy: frozen,
  } = await withRole({ flags: ["--max-staleness", "2s"], inProcess: ["control-plane"] });
  const link = await startLink(cluster.place.url);
  const deaf = await cluster.start("data-plane", [], { place: { ...cluster.place, url: link.url } });
  link.losesMessages = true;
  await until("the frozen one to serve", async () => (await verdictsAt(frozen)).join() === "allowed,allowed");
  const before = cluster.stripe.begun;
  frozen.process.kill("SIGSTOP");
  const waiting = verdictsAt(frozen);
  for (const change of changes) await completely(change);
  expect([await verdictsAt(deaf), link.lost > 0]).toEqual([CHANGED, true]);
  frozen.process.kill("SIGCONT");
  await waiting;
  await until("its recovery", async () => (await verdictsAt(frozen)).join() === CHANGED.join());
  expect(cluster.stripe.begun).toBe(before);
});

test("status shows a killed proxy that holds every change back, and forgets it, but not a live one", async () => {
  const { cluster, changes, proxy } = await withRole({ proxies: 2, flags: ["--max-staleness", "off"] });
  const { status, cli } = cluster;
  const find = async ({ process }) =>
    (await status.getStatus({})).proxies.find(({ id }) => id.includes(`:${process.pid}:`));
  const [dead, live] = [await find(proxy), await find(cluster.proxies[1])];
  expect([dead, await find(cluster.control)]).toMatchObject([
    { service: "data-plane", version: (await cli(["--version"])).stdout.trim(), current: true },
    { service: "control-plane" },
  ]);
  await proxy.stop();
  expect((await changes[0]()).propagation).toMatchObject({ complete: false, unconfirmedProxies: 1 });
  const shown = await until("the warning", async () => {
    const { stdout } = await cli(["status"]);
    return stdout.includes(`status --forget ${dead.id}`) && stdout;
  });
  expect(shown).toMatch(new RegExp(`${dead.id} +data-plane .* behind`));

  expect((await failureOf(status.forgetProxy({ id: live.id }))).code).toBe(Code.FailedPrecondition);
  expect((await cli(["status", "--forget", dead.id])).stdout).toContain("Forgot");
  expect((await failureOf(status.forgetProxy({ id: dead.id }))).code).toBe(Code.NotFound);
  expect((await changes[0]()).propagation).toMatchObject({ confirmedProxies: 1, unconfirmedProxies: 0 });
});

test("after a flush, a proxy puts back roles, pauses and spending, and a new control plane keeps the role's credentials", async () => {
  const redis = await ownRedis(["maxmemory-policy allkeys-lru"]);
  const { cluster, member, changes, verdictsAt, proxy } = await withRole({
    place: newPlace("redis", redis.url),
    inProcess: ["control-plane"],
  });
  const payout = async ({ url }, amount) =>
    (await send(url, member.text, `POST /v1/payouts currency=usd&amount=${amount}`)).verdict;
  for (const change of changes) await completely(change);
  expect(await payout(proxy, 70)).toBe("allowed");
  const backup = await runCommand(["backup", ...flagsFor(cluster.place)]);

  // The control plane is asked for the role before the proxy has had the time to put it back.
  await cluster.control.stop();
  proxy.process.kill("SIGSTOP");
  await redisClient(redis.url).flushall();
  await cluster.startControl();
  await redisClient(redis.url).hset(`{${cluster.place.prefix}}:meta`, "started", Date.now());
  const putting = changes[0]();
  setTimeout(() => proxy.process.kill("SIGCONT"), 200);
  await putting;
  const newcomer = await cluster.start("data-plane");
  expect([await verdictsAt(newcomer), await payout(newcomer, 31), await payout(newcomer, 30)]).toEqual([
    CHANGED,
    "budget_exceeded",
    "allowed",
  ]);

  const warnings = async () => (await cluster.status.getStatus({})).warnings.join("\n");
  expect(await warnings()).toMatch(/has lost data: budgets.*may evict/s);
  await runCommand(["restore", ...flagsFor(cluster.place)], { input: backup.stdout });
  expect(await warnings()).not.toContain("has lost");
});

test("after a failover to a replica that lagged, what it lacks is put back", async () => {
  const master = await ownRedis();
  const replica = await ownRedis([`replicaof 127.0.0.1 ${master.port}`]);
  const [masterClient, replicaClient] = [redisClient(master.url), redisClient(replica.url)];
  await until("the replica", async () => (await masterClient.info("replication")).includes("state=online"));
  const link = await startLink(master.url);
  const { cluster, changes, verdictsAt } = await withRole({
    place: newPlace("redis", link.url),
    proxies: 0,
    inProcess: ["control-plane", "data-plane"],
  });

  const entries = () => replicaClient.hlen(`{${cluster.place.prefix}}:entries`);
  await until("the replica to have the role", entries);
  await replicaClient.replicaof("NO", "ONE");
  for (const change of changes) await change();
  expect(await entries()).toBe(1);
  link.target = replica.url;
  await master.stop();
  expect(await verdictsAt(await cluster.start("data-plane"))).toEqual(CHANGED);
  expect(await entries()).toBe(2);
});

test("on the embedded store, changes survive kill -9, and status forgets the dead by itself", async () => {
  const { cluster, changes, verdictsAt } = await withRole({ place: newPlace("embedded") });
  for (const change of changes) await completely(change);
  await cluster.control.stop();
  await cluster.startControl();
  expect(await verdictsAt(cluster.proxies[0])).toEqual(CHANGED);
  expect(await cluster.status.getStatus({})).toMatchObject({
    proxies: ["control-plane", "data-plane"].map((service) => ({ service, current: true })),
    warnings: [],
  });
});
