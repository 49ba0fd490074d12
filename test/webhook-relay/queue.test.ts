// What the relay keeps in Redis, and how it behaves when Redis does not do its part.
import { PassThrough } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { Metrics } from "../../services/runtime/recording/metrics.ts";
import { SharedLoads } from "../../services/webhook-relay/shared-loads.ts";
import { restore } from "../support/backups.ts";
import { backupOf, dumpRedis, newPlace, openStore, ownRedis, redisClient, replicatedRedis } from "../support/stores.ts";
import { objectFor, reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";
import { charge, eventOf, idsOf, postEvent, startRelaySystem, subscribe } from "../support/webhooks.ts";

const subscribeMany = (system, count, policyOf = () => ["charges:read"]) =>
  Promise.all(Array.from({ length: count }, (_, index) => subscribe(system, policyOf(index))));
const queueKeys = async ({ url, prefix }) =>
  (await redisClient(url).keys(`{${prefix}}:queue2:*`)).map((key) => key.split("queue2:")[1]);

test("an event is stored and backed up once for all subscribers, who need no connection of their own", async () => {
  const { url } = await ownRedis();
  const system = await startRelaySystem({ place: newPlace("redis", url) });
  const client = redisClient(url);
  const connections = async () => (await client.client("LIST")).trim().split("\n").length;
  const before = await connections();
  const receivers = await subscribeMany(system, 30);
  for (const receiver of receivers) receiver.answer = (response) => response.writeHead(500).end();
  await postEvent(system.relay.url, charge({ padding: "x".repeat(500_000) }));
  await until("all attempts", () => receivers.every(({ attempts }) => attempts > 0));

  expect(await connections()).toBeLessThanOrEqual(before);
  const backup = await backupOf(system.store);
  for (const copy of [await dumpRedis(system.place), backup]) expect(copy.length).toBeLessThan(1_000_000);
  await system.relay.stop();
  for (const receiver of receivers) receiver.answer = (response) => response.end();
  const place = newPlace();
  for (const _ of [1, 2]) await restore(await openStore(place), backup);
  await (await startSystem({ place })).startRelay();
  await until("the restored deliveries", () => receivers.every(({ events }) => events.length === 1));
});

test("a body goes with its last delivery, whether that is deleted or past keeping", async () => {
  const system = await startRelaySystem();
  const [deleted, kept] = await subscribeMany(system, 2);
  await system.relayAll([charge()]);
  await system.webhooks.deleteSubscription({ id: deleted.id });
  await system.store.deliveries.prune();
  await system.webhooks.retryDelivery({ id: (await system.deliveries())[0].id });
  await system.settled();
  expect(kept.events.length).toBe(2);

  const [client, queue] = [redisClient(), `{${system.place.prefix}}:queue2:`];
  await client.zadd(`${queue}${kept.id}:delivered`, 1, kept.events[0].id);
  await client.zadd(`${queue}ends`, 1, kept.id);
  await system.store.deliveries.prune();
  expect((await queueKeys(system.place)).sort()).toEqual(["additions", "relays"]);
});

test("a delivery that is copied to another subscription's queue opens nothing", async () => {
  const system = await startRelaySystem();
  const [owner, thief] = [
    await subscribe(system, ["charges:read"]),
    await subscribe(system, ["*:read"], { eventTypes: ["a.b"] }),
  ];
  owner.answer = () => {};
  const event = charge();
  await postEvent(system.relay.url, event);
  await until("the attempt", () => owner.attempts);
  const [client, queue] = [redisClient(), `{${system.place.prefix}}:queue2:`];
  const stored = await client.hget(`${queue}${owner.id}:deliveries`, event.id);
  await client.hset(`${queue}${thief.id}:deliveries`, event.id, stored.replace(owner.id, thief.id));
  await system.webhooks.retryDelivery({ id: `${thief.id}.${event.id}` });
  const failure = await until(
    "its failure",
    async () => (await system.deliveries({ subscriptionId: thief.id }))[0].lastError,
  );
  expect([failure, thief.attempts]).toEqual(["the stored event cannot be decrypted", 0]);
});

test("more hanging attempts than the quick lane holds delay no other receiver", async () => {
  const system = await startRelaySystem();
  const [quick, ...hanging] = await subscribeMany(system, 31);
  for (const receiver of hanging) receiver.answer = () => {};
  let sent = 0;
  await until("300 attempts that hang", async () => {
    await postEvent(system.relay.url, charge());
    sent++;
    await until("the quick receiver to have all", () => quick.events.length === sent);
    return hanging.reduce((sum, { attempts }) => sum + attempts, 0) > 300;
  });
  // No hanging attempt has had to time out for that.
  expect(system.audit.filter(({ result }) => result === "failed")).toEqual([]);
});

test("large loads wait for room and share it, and small ones pass them", async () => {
  const loads = new SharedLoads(100);
  const [loaded, ends] = [[], []];
  const use = (key, bytes) =>
    loads.use(
      key,
      bytes,
      async () => loaded.push(key),
      () => new Promise((end) => ends.push(end)),
    );
  for (const [key, bytes] of [
    ["a", 30],
    ["a", 30],
    ["b", 30],
    ["small", 5],
  ])
    use(key, bytes);
  await until("three users", () => ends.length === 3);
  expect(loaded).toEqual(["a", "small"]);
  for (const end of ends) end();
  await until("the rest", () => loaded.length === 3);
});

test("one look-up settles an event for many customers' subscribers", async () => {
  const system = await startRelaySystem();
  const [mine] = await subscribeMany(system, 15, (index) => ({
    grants: ["*:read"],
    customer: `cus_${index || "mine"}`,
  }));
  await system.relayAll([eventOf("refund.created", objectFor("re_mine"))]);
  expect([mine.events.length, (await system.deliveries()).length, system.stripe.lookUps.length]).toEqual([1, 1, 1]);
});

test("an event that waits for a look-up holds up no other, and paused subscriptions stay out of the way", async () => {
  const system = await startRelaySystem();
  const confined = await subscribeMany(system, 12, (index) => ({ grants: ["refunds:read"], customer: `cus_${index}` }));
  const [paused, quick] = await subscribeMany(system, 2);
  for (const { credential } of [paused, confined[0]]) await system.credentials.pauseCredentials({ id: credential.id });
  await postEvent(system.relay.url, charge());
  await until("its queue to be held", async () => (await system.store.deliveries.paused()).length === 1);
  const held = [];
  system.stripe.answer = (_call, response) => held.push(response);
  let answered = 0;
  const refunds = Array.from({ length: 40 }, () =>
    postEvent(system.relay.url, eventOf("refund.created", objectFor("re_mine"))).then(() => answered++),
  );
  await until("the look-ups", () => held.length === 16);
  await postEvent(system.relay.url, charge());
  expect([answered, await redisClient().zscore(`{${system.place.prefix}}:queue2:quick`, paused.id)]).toEqual([0, null]);

  system.stripe.answer = (_call, response) => reply(response, 200, objectFor("ch_mine"));
  for (const response of held) system.stripe.answer(undefined, response);
  await Promise.all(refunds);
  await until("both charges", () => quick.events.length === 2);
  // The two that read only charges have the refunds listed as withheld.
  const withheld = await system.deliveries({ state: DeliveryState.WITHHELD });
  expect([withheld.length, (await system.deliveries()).length]).toEqual([80, 84]);
});

test("a report that Redis takes only in part is made again", async () => {
  const { url } = await ownRedis();
  const system = await startRelaySystem({ place: newPlace("redis", url) });
  const receiver = await subscribe(system, ["charges:read"]);
  const held = new Promise((resolve) => {
    receiver.answer = resolve;
  });
  await postEvent(system.relay.url, charge());
  const [response, client] = [await held, redisClient(url)];
  await client.acl("SETUSER", "default", "-sadd");
  response.writeHead(500).end();
  await until("a failed exchange", async () => (await client.acl("LOG")).length > 0);
  receiver.answer = (next) => next.end();
  await client.acl("SETUSER", "default", "+sadd");
  await until("the delivery", () => receiver.events.length === 1);
});

test("a relay that can read no subscription is not ready, and says why", async () => {
  const system = await startRelaySystem();
  await system.relay.stop();
  const wrong = await system.startRelay({ keys: { secrets: ["another-secret-0123456789"] } });
  await subscribe(system, ["charges:read"]);
  await until("the log", () =>
    /delivery stopped serving: the subscription .* cannot be decrypted/.test(system.logged.join()),
  );
  expect(wrong.ready()).toBe(false);
});

test("a relay that stops hands its attempts to the next", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"]);
  receiver.answer = () => {};
  await postEvent(system.relay.url, charge());
  await until("the attempt", () => receiver.attempts);
  await system.relay.stop();
  expect((await queueKeys(system.place)).filter((key) => key.startsWith("claims"))).toEqual([]);
  receiver.answer = (response) => response.end();
  await system.startRelay();
  await until("the delivery", () => receiver.events.length);
});

test.each([
  ["", []],
  [" where it cannot be counted", ["user default on nopass ~* &* +@all -info -role"]],
])("Stripe gets its 200 only once a replica has the event%s, for a repeat too", async (_, denials) => {
  const { master, replicas, client } = await replicatedRedis(1);
  for (const line of denials) await client.acl("SETUSER", ...line.split(" ").slice(1));
  const system = await startRelaySystem({ place: newPlace("redis", master.url) });
  const receiver = await subscribe(system, ["charges:read"]);
  const [first, second] = [charge(), charge()];
  await until("a 200", async () => (await postEvent(system.relay.url, first)).status === 200);
  replicas[0].child.process.kill("SIGSTOP");
  for (const _ of [1, 2]) expect((await postEvent(system.relay.url, second)).status).toBe(503);
  expect(system.logged.join()).toContain("no Redis replica acknowledged");
  replicas[0].child.process.kill("SIGCONT");
  await until("a 200", async () => (await postEvent(system.relay.url, second)).status === 200);
  expect(await dumpRedis({ ...system.place, url: replicas[0].url })).toContain(`${second.id}\\"`);
  await system.settled();
  expect(idsOf(receiver.events)).toEqual(idsOf([first, second]));
});

test.each(['rename-command INFO ""', "user default on nopass ~* &* +@all -@dangerous"])(
  "events are delivered on a Redis with `%s`",
  async (line) => {
    const system = await startRelaySystem({ place: newPlace("redis", (await ownRedis([line])).url) });
    const receiver = await subscribe(system, ["charges:read"]);
    await system.relayAll([charge()]);
    expect(receiver.events.length).toBe(1);
  },
);

test("while deliveries cannot run, the log, readiness and a metric say so, and nothing is lost", async () => {
  const { url } = await ownRedis();
  const metrics = new Metrics(new AuditLog(new PassThrough(), () => {}));
  const server = await metrics.serve({ host: "127.0.0.1", port: 0 }, () => true);
  onTestFinished(() => server.stop(0));
  const system = await startRelaySystem({ place: newPlace("redis", url), metrics });
  const receiver = await subscribe(system, ["charges:read"]);
  const gauge = async () => /^stripe_proxy_webhook_delivering (\d)/m.exec(await (await fetch(server.url)).text())[1];
  const client = redisClient(url);

  await client.acl("SETUSER", "default", "-sadd");
  expect((await postEvent(system.relay.url, charge())).status).toBe(200);
  await until("the log", () => /webhook delivery stopped serving: Redis at/.test(system.logged.join()));
  expect([system.relay.ready(), await gauge(), receiver.attempts]).toEqual([false, "0", 0]);
  await client.acl("SETUSER", "default", "+sadd");
  await system.settled();
  expect([system.relay.ready(), await gauge(), receiver.events.length]).toEqual([true, "1", 1]);
  expect(system.logged.at(-1)).toBe("webhook delivery is serving: the queue answers");
});

test("a full Redis takes no event, and goes on delivering those that it has", async () => {
  const { url } = await ownRedis();
  const system = await startRelaySystem({ place: newPlace("redis", url) });
  const receiver = await subscribe(system, ["charges:read"]);
  receiver.answer = (response) => response.writeHead(500).end();
  await postEvent(system.relay.url, charge());
  await redisClient(url).config("SET", "maxmemory", 1);
  receiver.answer = (response) => response.end();
  expect((await postEvent(system.relay.url, charge())).status).toBe(503);
  await until("the delivery", async () => (await system.deliveries({ state: DeliveryState.DELIVERED })).length === 1);
});

test("a user and password in the URL go as basic authentication, and are never shown", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"], { user: "hook:p%40ss:w%C3%B6rd@" });
  const headers = [];
  receiver.answer = (response) => headers.push(response.req.headers.authorization) && response.end();
  await system.relayAll([charge()]);
  const pair = Buffer.from("hook:p@ss:wörd").toString("base64");
  expect(headers).toEqual([`Basic ${pair}`]);
  const { subscriptions } = await system.webhooks.listSubscriptions({});
  const shown = [subscriptions[0].url, JSON.stringify(system.audit), system.logged, await dumpRedis(system.place)];
  expect(shown.join()).not.toMatch(new RegExp(`hook:|p%40ss|p@ss|${pair}`));
});

test("subscriptions are listed in pages, with a word on those whose credential has ended", async () => {
  const system = await startRelaySystem();
  const [ended] = await subscribeMany(system, 3);
  await system.credentials.revokeCredential({ id: ended.credential.id });
  const first = await system.webhooks.listSubscriptions({ pageSize: 2 });
  const rest = await system.webhooks.listSubscriptions({ pageSize: 2, pageToken: first.nextPageToken });
  const all = [...first.subscriptions, ...rest.subscriptions];
  expect([new Set(all.map(({ id }) => id)).size, rest.nextPageToken]).toEqual([3, ""]);
  expect(all.filter(({ warnings }) => warnings.length)).toMatchObject([{ id: ended.id, warnings: [/was revoked/] }]);
});
