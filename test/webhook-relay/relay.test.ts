import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { backupLines } from "../../services/store/backup/backup.ts";
import { MAX_ATTEMPTS, retryDelayMs } from "../../services/webhook-relay/dispatch.ts";
import { restore } from "../support/backups.ts";
import { send } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { dumpRedis, newPlace, openStore } from "../support/stores.ts";
import { objectFor } from "../support/stripe.ts";
import { failureOf, startSystem } from "../support/system.ts";
import {
  charge,
  ENDPOINT_SECRET,
  eventOf,
  idsOf,
  postEvent,
  startRelaySystem,
  subscribe,
  thin,
} from "../support/webhooks.ts";

test("a thin event about an account's person goes only to those who may read that account", async () => {
  const system = await startRelaySystem();
  const seller = await subscribe(system, { grants: ["*:read"], accounts: ["platform", "acct_1"] });
  const person = (url) =>
    thin("v2.core.account_person.updated", { id: "person_1", type: "v2.core.account_person", url });
  const own = person("/v2/core/accounts/acct_1/persons/person_1");
  await system.relayAll([own, person("/v2/core/accounts/acct_2/persons/person_1"), person(undefined)]);
  expect(idsOf(seller.events)).toEqual([own.id]);
});

test("under an organisation's key, an event's context leads through the platform", async () => {
  const system = await startRelaySystem({ keys: { stripeKey: "sk_org_test_0123456789" } });
  const seller = await subscribe(system, { grants: ["*:read"], accounts: ["acct_1"], customer: "cus_mine" });
  const dispute = (context, account) => eventOf("charge.dispute.created", objectFor("dp_mine"), { context, account });
  const own = dispute("acct_platform/acct_1", "acct_1");
  await system.relayAll([own, dispute("acct_platform"), dispute("acct_platform/acct_2", "acct_2")]);
  expect(idsOf(seller.events)).toEqual([own.id]);
  expect(system.stripe.lookUps).toMatchObject([{ headers: { "stripe-context": "acct_platform/acct_1" } }]);
});

test("each of two sellers gets only its own events, once", async () => {
  const system = await startRelaySystem();
  const seller = (account) =>
    subscribe(
      system,
      { grants: ["accounts:read", "payouts:read", "charges:read", "customers:read"], accounts: [account] },
      { eventTypes: ["account.updated", "payout.*", "charge.*"] },
    );
  const [first, second] = [await seller("acct_1"), await seller("acct_2")];
  const eventsOf = (account) => [
    eventOf("account.updated", { id: account, object: "account" }, { account }),
    eventOf("payout.paid", { object: "payout" }, { account }),
    charge({ account }),
  ];
  const [ofFirst, ofSecond] = [eventsOf("acct_1"), eventsOf("acct_2")];
  const forNobody = [
    charge(),
    charge({ account: "acct_3" }),
    charge({ account: "acct_1", livemode: true }),
    eventOf("charge.dispute.created", objectFor("dp_1"), { account: "acct_1" }),
    eventOf("customer.created", objectFor("cus_1"), { account: "acct_1" }),
  ];
  await system.relayAll([...ofFirst, ...ofSecond, ...forNobody, ofFirst[0]]);
  await system.relayAll(ofFirst);

  expect([idsOf(first.events), idsOf(second.events)]).toEqual([idsOf(ofFirst), idsOf(ofSecond)]);
  expect(first.events.find(({ id }) => id === ofFirst[2].id)).toEqual(ofFirst[2]);
});

test("thin events, parts and unknown objects follow the grants", async () => {
  const system = await startRelaySystem();
  const [narrow, wide] = [
    await subscribe(system, { grants: ["v2.core.accounts:read", "accounts:read"], accounts: ["acct_1"] }),
    await subscribe(system, { grants: ["*:read"], accounts: ["*"] }),
  ];
  const account = (id) => ({ id, type: "v2.core.account", url: `/v2/core/accounts/${id}` });
  const readable = [
    thin("v2.core.account[identity].updated", account("acct_1")),
    eventOf("capability.updated", { object: "capability" }, { account: "acct_1" }),
  ];
  const others = [
    thin("v2.core.account.updated", account("acct_2")),
    thin("v2.core.account.updated", account("acct_1"), { context: "acct_2" }),
    eventOf("widget.made", { object: "widget" }, { account: "acct_1" }),
    eventOf("account.external_account.created", { object: "card" }, { account: "acct_1" }),
  ];
  await system.relayAll([...readable, ...others]);
  expect([idsOf(narrow.events), idsOf(wide.events)]).toEqual([idsOf(readable), idsOf([...readable, ...others])]);
});

test("customer and redact apply, to previous attributes too, and an account's keys never pass", async () => {
  const system = await startRelaySystem();
  const [confined, plain] = [
    await subscribe(system, { grants: ["*:read"], customer: "cus_mine", redact: ["pii"] }),
    await subscribe(system, ["accounts:read"]),
  ];
  const updated = eventOf("customer.updated", objectFor("cus_mine"));
  updated.data.previous_attributes = { email: "old@example.com" };
  const mine = [updated, eventOf("refund.created", objectFor("re_mine"))];
  await system.relayAll([
    ...mine,
    ...["cus_other", "ch_guest", "re_other"].map((id) => eventOf("a.b", objectFor(id))),
    eventOf("account.updated", { object: "account", keys: { secret: "sk_test_x" } }),
  ]);

  expect(idsOf(confined.events)).toEqual(idsOf(mine));
  expect(JSON.stringify(confined.events)).not.toContain("example.com");
  expect(plain.events[0].data.object.keys).toBe(null);
});

test("a forged, old, cross-tenant or shapeless event gets a 4xx, and nothing is stored", async () => {
  const system = await startRelaySystem();
  const { relay, tenants, deliveries } = system;
  await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme", webhookSecrets: ["whsec_acme"] });
  await subscribe(system, ["*:read"]);
  const answers = await Promise.all([
    postEvent(relay.url, charge(), { secret: "whsec_forged" }),
    postEvent(relay.url, charge(), { secret: "whsec_acme" }),
    postEvent(relay.url, charge(), { timestamp: Math.floor(Date.now() / 1000) - 400 }),
    send(relay.url, undefined, `POST /webhooks/default ${JSON.stringify(charge())}`),
    ...["[]", "{", '{"id":"evt_1","object":"event"}'].map((text) => postEvent(relay.url, text)),
    postEvent(relay.url, charge(), { tenant: "nobody" }),
    postEvent(relay.url, charge({ padding: "x".repeat(1024 * 1024) })),
    postEvent(relay.url, charge(), { tenant: "acme", secret: "whsec_acme" }),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([400, 400, 400, 400, 400, 400, 400, 404, 413, 200]);
  expect(await deliveries()).toEqual([]);
});

test("with Redis down the answer is 503, so that Stripe sends the event again", async () => {
  const place = newPlace();
  const link = await startLink(place.url);
  const system = await startRelaySystem({ place: { ...place, url: link.url } });
  const receiver = await subscribe(system, ["*:read"]);
  const event = charge();
  link.cut();
  expect((await postEvent(system.relay.url, event)).status).toBe(503);
  link.down = false;
  await until("the event to be accepted", async () => (await postEvent(system.relay.url, event)).status === 200);
  expect(await until("the delivery", () => receiver.events[0])).toEqual(event);
});

test("a failure is retried, shown and backed up; a redirect is a failure; and what waits is encrypted", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["*:read"]);
  receiver.answer = (response) => response.writeHead(307, { location: "/elsewhere" }).end();
  const event = charge({ note: "private words" });
  await postEvent(system.relay.url, event);
  const delivery = await until("a second attempt", async () =>
    (await system.deliveries()).find(({ attempts }) => attempts >= 2),
  );
  expect(delivery).toMatchObject({
    eventId: event.id,
    state: DeliveryState.PENDING,
    lastError: "the receiver answered 307",
  });
  expect(await dumpRedis(system.place)).not.toMatch(
    new RegExp(`private words|${ENDPOINT_SECRET}|${receiver.signingSecret}`),
  );

  let backup = "";
  for await (const text of backupLines(system.store)) backup += text;
  receiver.answer = (response) => response.end();
  await system.webhooks.retryDelivery({ id: delivery.id });
  await system.settled();
  expect(receiver.events).toEqual([event]);

  const place = newPlace();
  await restore(await openStore(place), backup);
  await (await startSystem({ place })).startRelay();
  await until("the restored delivery", () => receiver.events.length === 2);
});

test("a relay that lacks the tenant's key keeps the event for one that has it", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["*:read"]);
  await system.relay.stop(5000);
  const keyless = await system.startRelay({ keys: { stripeKey: undefined } });
  await postEvent(keyless.url, charge());
  await until("the cause", async () => (await system.deliveries())[0].lastError.includes("no Stripe key here"));
  await system.startRelay();
  await keyless.stop(5000);
  await until("the delivery", () => receiver.events.length === 1);
});

test("deliveries go on after the relay's connections to Redis have gone half-open", async () => {
  const system = await startRelaySystem();
  await system.relay.stop();
  const link = await startLink(system.place.url);
  const relay = await system.startRelay({ store: await openStore({ ...system.place, url: link.url }) });
  const receiver = await subscribe(system, ["*:read"]);
  for (const delivered of [1, 2]) {
    await until(
      "the event to be accepted",
      async () => (await postEvent(relay.url, charge({ id: `evt_open${delivered}` }))).status === 200,
    );
    await until("the delivery", () => new Set(receiver.events.map(({ id }) => id)).size === delivered, 60_000);
    if (delivered === 1) link.silence();
  }
});

test("the delays start within five seconds and add up to three days", () => {
  const delays = Array.from({ length: MAX_ATTEMPTS - 1 }, (_, index) => retryDelayMs(index + 1));
  expect(delays[0]).toBeLessThan(5000);
  expect(delays.reduce((sum, ms) => sum + ms) / DAY_MS).toSatisfy((days) => days >= 3 && days < 3.1);
});

test.each(["revoked", "narrowed", "expired"])("a credential that is %s between attempts gets no more", async (how) => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["*:read"], { ttl: "600s" });
  const { id } = receiver.credential;
  const held = new Promise((resolve) => {
    receiver.answer = resolve;
  });
  await postEvent(system.relay.url, charge());
  const response = await held;
  if (how === "expired") system.clock.offsetMs = 600_000;
  else
    await (how === "revoked"
      ? system.credentials.revokeCredential({ id })
      : system.credentials.narrowCredential({ id, grants: ["balance:read"] }));
  response.writeHead(500).end();
  await system.settled();
  expect([receiver.attempts, (await system.deliveries())[0].state]).toEqual([1, DeliveryState.WITHHELD]);
});

test("a receiver that hangs delays no other, and deliveries are listed in pages", async () => {
  const system = await startRelaySystem();
  const [hanging, quick] = [await subscribe(system, ["*:read"]), await subscribe(system, ["*:read"])];
  hanging.answer = () => {};
  await Promise.all(Array.from({ length: 60 }, () => postEvent(system.relay.url, charge())));
  await until(
    "the quick receiver to have all",
    async () => (await system.deliveries({ state: DeliveryState.DELIVERED })).length === 60,
  );
  expect(hanging.attempts).toBeLessThan(60);

  const first = await system.webhooks.listDeliveries({ subscriptionId: quick.id, pageSize: 40 });
  const rest = await system.deliveries({ subscriptionId: quick.id, pageToken: first.nextPageToken });
  expect(new Set([...first.deliveries, ...rest].map(({ id }) => id)).size).toBe(60);
  await system.webhooks.deleteSubscription({ id: hanging.id });
  expect((await system.webhooks.listSubscriptions({})).subscriptions.map(({ id }) => id)).toEqual([quick.id]);
});

test("a subscription needs Redis, a live credential, a plain URL and event types", async () => {
  const { sign, webhooks, credentials } = await startSystem();
  const { id } = await sign(["*:read"]);
  const create = (more, client = webhooks) =>
    failureOf(client.createSubscription({ credentialId: id, url: "http://127.0.0.1/", ...more }));
  for (const more of [
    { url: "ftp://127.0.0.1" },
    { url: "http://u%3A:p@127.0.0.1" },
    { url: "https://hook:/secret@127.0.0.1/" },
    { apiVersion: "2025-03-31" },
    { eventTypes: ["a b"] },
    { credentialId: "x" },
  ])
    expect((await create(more)).code).toBe(Code.InvalidArgument);
  await credentials.revokeCredential({ id });
  expect((await create({})).rawMessage).toContain("revoked");
  expect((await create({}, (await startSystem({ store: "embedded" })).webhooks)).rawMessage).toContain("Redis");
});
