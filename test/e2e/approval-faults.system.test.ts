// Stripe gets an approved request at most once, and its state says the truth, whatever fails or is tampered with.
import { cpSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { approvalOf, approved, DESK, ended, held, keyed, REFUND } from "../support/approvals.ts";
import { send } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { startCluster } from "../support/processes.ts";
import { newPlace, ownRedis, redisClient, replicatedRedis, rewindableRedis } from "../support/stores.ts";
import { reply } from "../support/stripe.ts";
import { caller, failureOf, startSystem } from "../support/system.ts";

/** Returns the function that puts the approvals back as they are now, and leaves the rest of the store alone. */
async function copyApprovals({ url, prefix }) {
  const client = redisClient(url);
  const keys = await client.keys(`{${prefix}}:approval*`);
  const dumps = await Promise.all(keys.map((key) => client.dumpBuffer(key)));
  return () => Promise.all(keys.map((key, at) => client.restore(key, 0, dumps[at], "REPLACE")));
}

test("with data planes killed at any point, no request is sent twice and no state lies", async () => {
  const cluster = await startCluster({ proxies: 3, inProcess: ["control-plane"] });
  const other = caller((await cluster.start("control-plane")).url);
  const { stripe } = cluster;
  const credential = await cluster.sign(DESK);
  const ids = [];
  for (let n = 0; n < 36; n++) ids.push(await held(cluster.proxies[0].url, credential, `${REFUND}${n}`));
  stripe.answer = ({ method }, response) =>
    method === "POST" && sleep(40).then(() => reply(response, 200, { id: "re_1" }));

  for (const [round, victim] of cluster.proxies.entries()) {
    const approving = ids.slice(round * 12, round * 12 + 12).map(async (id, at) => {
      await sleep(at * 8);
      await Promise.all([cluster, other].map(({ approvals }) => approvals.approveRequest({ id })));
    });
    const before = stripe.writes.length;
    await until("a request at Stripe", () => stripe.writes.length > before);
    victim.process.kill("SIGKILL");
    await Promise.all(approving);
  }
  await cluster.start("data-plane");

  const results = await Promise.all(ids.map((id) => ended(other, id)));
  const fates = results.map(({ state, idempotencyKey }) => {
    const times = stripe.writes.filter(({ headers }) => headers["idempotency-key"] === idempotencyKey).length;
    return `${state} ${times}`;
  });
  expect(["executed 1", "unknown 0", "unknown 1"]).toEqual(expect.arrayContaining([...new Set(fates)]));
  expect(fates).toEqual(expect.arrayContaining(["executed 1", "unknown 1"]));
});

test("a data plane that is stopped finishes what it is sending, and one that is cut off stores the result later", async () => {
  const cluster = await startCluster({ proxies: 0, inProcess: ["control-plane"] });
  const link = await startLink(cluster.place.url);
  const proxy = await cluster.start("data-plane", [], { place: { ...cluster.place, url: link.url } });
  const credential = await cluster.sign(DESK);
  const [first, second] = [await held(proxy.url, credential), await held(proxy.url, credential, `${REFUND}0`)];
  const waiting = [];
  cluster.stripe.answer = ({ method }, response) => method === "POST" && waiting.push(response);
  const atStripe = async (id) => {
    await cluster.approvals.approveRequest({ id });
    return until("the request", () => waiting.pop());
  };

  const response = await atStripe(first);
  link.cut();
  reply(response, 200, { id: "re_1" });
  expect((await ended(cluster, first)).state).toBe("unknown");
  expect((await send(proxy.url, credential.text, `${REFUND}1`)).reason).toBe("store_unavailable");
  link.down = false;
  await until("the truth", async () => (await approvalOf(cluster, first)).state === "executed");

  const last = await atStripe(second);
  proxy.process.kill("SIGTERM");
  await proxy.waitFor(/stopping/);
  reply(last, 200, { id: "re_2" });
  expect([await proxy.exited, (await approvalOf(cluster, second)).state]).toEqual([0, "executed"]);
});

test("writing to Redis can neither approve a request nor change a held one", async () => {
  const system = await startSystem();
  const { place, proxy, stripe, approvals } = system;
  const credential = await system.sign(DESK);
  const ids = [];
  for (let n = 0; n < 4; n++) ids.push(await held(proxy.url, credential, `${REFUND}${n}`));
  const [honest, relabelled, copied, swapped] = ids;
  const [client, key] = [redisClient(), (name) => `{${place.prefix}}:${name}`];
  const toRecord = async (id) => JSON.parse(await client.hget(key("approvals"), id));
  await proxy.stop();
  await approvals.approveRequest({ id: honest });

  const { sealed, version } = await toRecord(honest);
  for (const [id, forged] of [
    [relabelled, { version }],
    [copied, { version, sealed }],
  ]) {
    const record = { ...(await toRecord(id)), state: "approved", ...forged };
    await client.hset(key("approvals"), id, JSON.stringify(record));
    await client.zadd(key("approval-index:approved"), 0, record.order);
  }
  await approvals.approveRequest({ id: swapped });
  const contents = key("approval-contents");
  await client.hset(contents, `${swapped} request`, await client.hget(contents, `${honest} request`));

  await system.startProxy();
  const states = await Promise.all(ids.map(async (id) => (await ended(system, id)).state));
  expect(states).toEqual(["executed", "unknown", "unknown", "failed"]);
  expect(stripe.writes.map(({ body }) => body)).toEqual(["charge=ch_123&amount=25000"]);
});

test("an older copy of an approval, put back under running services or new ones, does not run or reopen", async () => {
  const system = await startSystem();
  const { place, proxy, stripe, approvals, credentials } = system;
  const [credential, doomed] = [await system.sign(DESK), await system.sign(DESK, { ttl: "60s" })];
  const [ran, denied] = [await held(proxy.url, credential), await held(proxy.url, credential, `${REFUND}0`)];
  const cancelled = await held(proxy.url, doomed);
  await proxy.stop();
  await approvals.approveRequest({ id: ran });
  const putBack = await copyApprovals(place);
  await approvals.denyRequest({ id: denied });
  await credentials.revokeCredential({ id: doomed.id });
  await system.startProxy();
  await Promise.all([ran, cancelled].map((id) => ended(system, id)));

  await putBack();
  await system.startProxy();
  for (const id of [denied, cancelled])
    expect((await failureOf(approvals.approveRequest({ id }))).code).toBe(Code.FailedPrecondition);
  expect([(await ended(system, ran)).state, stripe.writes.length]).toEqual(["executed", 1]);
});

test("after Redis goes back to when they were pending, requests keep the states that they ended in", async () => {
  const redis = await rewindableRedis();
  const system = await startSystem({ place: newPlace("redis", redis.url) });
  const { proxy, stripe, approvals, credentials, call } = system;
  const [credential, doomed] = [await system.sign(DESK), await system.sign(DESK)];
  const lines = [0, 1, 2, 3].map((n) => `${REFUND}${n}`);
  const ids = await Promise.all(lines.map((line) => held(proxy.url, credential, line, keyed("a"))));
  const cancelled = await held(proxy.url, doomed);
  await redis.snapshot();
  await approvals.denyRequest({ id: ids[0] });
  for (const [at, status] of [200, 400, 500].entries()) {
    stripe.answerWith(status, {}, {}, "POST");
    await approved(system, ids[at + 1]);
  }
  await credentials.revokeCredential({ id: doomed.id });
  await ended(system, cancelled);
  await redis.rollBack();

  const states = await Promise.all([...ids, cancelled].map(async (id) => (await ended(system, id)).state));
  expect(states).toEqual(["denied", "executed", "failed", "unknown", "cancelled"]);
  const messages = await Promise.all(
    lines.map(async (line) => (await call(credential, line, keyed("a"))).json().error.message),
  );
  expect(messages).toEqual(
    [
      /was denied .* nothing happened/,
      /Stripe carried it out/,
      /failed .* nothing happened/,
      /may have been approved/,
    ].map((words) => expect.stringMatching(words)),
  );
  expect((await failureOf(approvals.approveRequest({ id: ids[0] }))).rawMessage).toContain("is denied");
  expect(stripe.writes).toHaveLength(3);
});

test("a revocation cancels a request for good, even once it has left the feed", async () => {
  const system = await startSystem();
  const credential = await system.sign(DESK, { ttl: "60s" });
  const id = await held(system.proxy.url, credential);
  await system.credentials.revokeCredential({ id: credential.id });
  await until("the sweep", async () => (await system.store.approvals.get(id)).state === "cancelled");
  await Promise.all([system.control.stop(), system.proxy.stop()]);
  await redisClient().del(["meta", "log", "entries"].map((name) => `{${system.place.prefix}}:${name}`));
  const fresh = caller((await system.startControl()).url);
  expect((await failureOf(fresh.approvals.approveRequest({ id }))).rawMessage).toContain("is cancelled");
});

test("after a failover to a replica that missed the sending, new processes send nothing a second time", async () => {
  const { master, replicas, client } = await replicatedRedis(1);
  const place = newPlace("redis", master.url);
  const system = await startSystem({ place });
  const id = await held(system.proxy.url, await system.sign(DESK));
  await system.proxy.stop();
  await system.approvals.approveRequest({ id });
  const replica = redisClient(replicas[0].url);
  await until("the replica", async () => (await replica.hget(`{${place.prefix}}:approvals`, id))?.includes("approved"));
  await replica.replicaof("NO", "ONE");
  await system.startProxy();
  expect((await ended(system, id)).state).toBe("executed");
  client.disconnect();

  const after = await startSystem({ place: { ...place, url: replicas[0].url } });
  expect(await ended(after, id)).toMatchObject({ state: "unknown", idempotencyKey: `stripe-proxy-${id}` });
  expect(after.stripe.writes).toEqual([]);
});

test("a copy of the embedded store does not run what was approved in it", async () => {
  const system = await startSystem({ store: "embedded" });
  const id = await held(system.proxy.url, await system.sign(DESK));
  await system.proxy.stop();
  await system.approvals.approveRequest({ id });
  await system.control.stop();
  const copy = newPlace("embedded");
  cpSync(`${system.place.folder}/data.mdb`, `${copy.folder}/data.mdb`);
  const restored = await startSystem({ place: copy });
  expect([(await ended(restored, id)).state, restored.stripe.writes]).toEqual(["unknown", []]);
});

test("a full Redis holds nothing new, and still takes a decision and its result", async () => {
  const redis = await ownRedis();
  const system = await startSystem({ place: newPlace("redis", redis.url) });
  const credential = await system.sign(DESK);
  const id = await held(system.proxy.url, credential);
  await redisClient(redis.url).config("SET", "maxmemory", 1);
  expect((await system.call(credential, `${REFUND}0`)).reason).toBe("store_unavailable");
  expect((await approved(system, id)).state).toBe("executed");
});
