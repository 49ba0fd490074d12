// Finding deliveries, retrying them, and what a person is told of them.
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { MAX_WITHHELD_ON_ARRIVAL } from "../../services/core/limits.ts";
import { causeInWords, NO_REDIS, NO_RELAY } from "../../services/core/words/webhooks.ts";
import { runCommand } from "../support/cli.ts";
import { redisClient } from "../support/stores.ts";
import { objectFor } from "../support/stripe.ts";
import { ADMIN_TOKEN, failureOf, startSystem } from "../support/system.ts";
import { charge, eventOf, idsOf, postEvent, startRelaySystem, subscribe, thin } from "../support/webhooks.ts";

const { PENDING, DELIVERED, WITHHELD } = DeliveryState;

const webhooksCommand = ({ control }, args, options = {}) =>
  runCommand(["webhooks", ...args], {
    env: { STRIPE_PROXY_CONTROL_URL: control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN },
    ...options,
  });
const invoicePaid = (more) => eventOf("invoice.paid", objectFor("in_mine"), more);
const descriptions = async (system, filters) => (await system.deliveries(filters)).map((each) => each.description);

/** Straight into the store, for backlogs that no relay needs to open. */
const store = ({ store }, eventId, recipient) =>
  store.deliveries.add({ eventId, eventType: "a.b", sealedBody: "x" }, [{ sealedKey: "", ...recipient }]);

test("a retry that expects another state or other attempts sends nothing, and one that expects none resends", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"]);
  await system.relayAll([charge()]);
  const [{ id, eventId }] = await system.deliveries();
  const retry = (expected) => system.webhooks.retryDelivery({ id, ...expected });
  expect(await failureOf(retry({ expectedState: PENDING }))).toMatchObject({
    code: Code.FailedPrecondition,
    rawMessage: `${eventId} has been delivered since it was shown, so it was not sent again.`,
  });
  const resends = await Promise.allSettled(
    [1, 2, 3].map(() => retry({ expectedState: DELIVERED, expectedAttempts: 1 })),
  );
  expect(resends.filter(({ status }) => status === "fulfilled").length).toBe(1);
  await system.settled();
  expect((await failureOf(retry({ expectedState: DELIVERED, expectedAttempts: 1 }))).rawMessage).toContain(
    "again since",
  );
  expect(receiver.attempts).toBe(2);

  expect((await webhooksCommand(system, ["retry", id])).stdout).toBe(`${id} will be sent again now.\n`);
  await system.settled();
  expect(receiver.attempts).toBe(3);
});

test("retrying all leaves alone what was delivered meanwhile, and the command goes through every page", async () => {
  const system = await startRelaySystem();
  const [receiver, other] = [await subscribe(system, ["charges:read"]), await subscribe(system, ["refunds:read"])];
  await system.relayAll([charge()]);
  await system.relay.stop();
  const [delivered] = await system.deliveries({ state: DELIVERED });
  await Promise.all(
    Array.from({ length: 1001 }, (_, n) => store(system, `evt_n${n}`, { subscriptionId: receiver.id })),
  );
  await store(system, "evt_other", { subscriptionId: other.id });

  const ids = [delivered.id, `${receiver.id}.evt_n1`, `${receiver.id}.evt_n1`, "whsub_gone.evt_1"];
  expect(await system.webhooks.retryDeliveries({ ids, expectedState: PENDING })).toMatchObject({
    queuedCount: 1,
    skippedCount: 2,
    warnings: [NO_RELAY],
  });
  for (const bad of [{ ids }, { ids, expectedState: DELIVERED }, { ids: ["evt_1"], expectedState: PENDING }])
    expect((await failureOf(system.webhooks.retryDeliveries(bad))).code).toBe(Code.InvalidArgument);

  expect(await webhooksCommand(system, ["retry", "--all"], { terminal: true, input: "n\n" })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Retry 1,002 pending deliveries\?.*nothing was changed/s),
  });
  expect(await webhooksCommand(system, ["retry", "--all", receiver.id])).toMatchObject({
    stdout: "Queued 1,001 deliveries.\n",
    stderr: expect.stringContaining(NO_RELAY),
  });
  expect(await system.deliveries({ state: DELIVERED })).toEqual([delivered]);
  expect((await system.webhooks.listDeliveries({ state: PENDING, pageSize: 1 })).totalCount).toBe(1002);
});

test("a pending delivery says what it waits for, and subscriptions say when no relay runs", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"]);
  const held = new Promise((resolve) => {
    receiver.answer = resolve;
  });
  await postEvent(system.relay.url, charge());
  const response = await held;
  expect(await descriptions(system)).toEqual(["Being sent now."]);
  receiver.answer = (next) => next.writeHead(503).end();
  receiver.answer(response);
  const waiting = await until("a failure", async () =>
    (await system.deliveries()).find((each) => each.nextAttemptTime),
  );
  expect(waiting.description).toBe("The receiver answered 503. It will be tried again.");
  expect(await system.webhooks.listSubscriptions({})).toMatchObject({
    warnings: [],
    subscriptions: [{ warnings: [] }],
  });

  await system.credentials.pauseCredentials({ id: receiver.credential.id });
  await system.relay.stop(5000);
  expect(await system.deliveries()).toMatchObject([
    { description: expect.stringMatching(/^Queued, but not sent while the subscriber is paused and no relay/) },
  ]);
  expect(await webhooksCommand(system, ["retry", waiting.id])).toMatchObject({
    stdout: `${waiting.id} is queued.\n`,
    stderr: expect.stringMatching(/No webhook relay.*is paused/s),
  });
  expect((await webhooksCommand(system, ["list"])).stdout.match(/No webhook relay/g)).toHaveLength(1);

  // A relay that was killed never leaves.
  await redisClient().zadd(`{${system.place.prefix}}:queue2:relays`, Date.now() - 11_000, "killed");
  expect((await system.webhooks.listSubscriptions({})).warnings).toEqual([NO_RELAY]);
  expect((await webhooksCommand(await startSystem({ store: "embedded" }), ["list"])).stderr).toContain(NO_REDIS);
});

test("an event that lacks a grant is listed as withheld, and arrives by a retry or from Stripe once it is granted", async () => {
  const system = await startRelaySystem();
  await system.putRole("books", ["charges:read"]);
  const receiver = await subscribe(system, undefined, { role: "books" });
  const [retried, repeated] = [invoicePaid(), invoicePaid()];
  await system.relayAll([
    retried,
    repeated,
    repeated,
    invoicePaid({ account: "acct_1" }),
    invoicePaid({ livemode: true }),
  ]);
  const retryWithheld = async () => {
    await webhooksCommand(system, ["retry", "--all", "--state", "withheld"]);
    await system.settled();
  };
  const lacking = "Withheld. The subscriber lacks the grant invoices:read.";
  expect(await descriptions(system, { state: WITHHELD })).toEqual([lacking, lacking]);
  await system.webhooks.retryDelivery({ id: `${receiver.id}.${retried.id}` });
  await system.settled();
  expect([await descriptions(system), receiver.attempts]).toEqual([[lacking, lacking], 0]);

  await system.putRole("books", ["invoices:read"]);
  await system.relayAll([repeated]);
  expect(idsOf(receiver.events)).toEqual([repeated.id]);
  await retryWithheld();
  expect(idsOf(receiver.events)).toEqual(idsOf([retried, repeated]));
});

test("another customer's event that was stored as withheld is not sent once its kind is granted", async () => {
  const system = await startRelaySystem();
  await system.putRole("portal", { grants: ["refunds:read"], customer: "cus_mine" });
  const receiver = await subscribe(system, undefined, { role: "portal" });
  const [mine, theirs] = ["ch_mine", "ch_other"].map((id) => thin("v1.charge.updated", { type: "charge", id }));
  await system.relayAll([mine, theirs]);
  await system.putRole("portal", { grants: ["charges:read"], customer: "cus_mine" });
  expect((await webhooksCommand(system, ["retry", "--all", "--state", "withheld"])).stdout).toContain("Queued 2");
  await system.settled();
  expect(idsOf(receiver.events)).toEqual([mine.id]);
  expect(await descriptions(system, { state: WITHHELD })).toEqual([
    expect.stringContaining("another account, customer"),
  ]);
});

test("an event that many may not read is listed for a few of them, and still reaches one who may", async () => {
  const system = await startRelaySystem();
  const { ofOneEvent } = MAX_WITHHELD_ON_ARRIVAL;
  const others = await Promise.all(Array.from({ length: ofOneEvent + 2 }, () => subscribe(system, ["charges:read"])));
  const reader = await subscribe(system, ["invoices:read"]);
  await system.relayAll([invoicePaid()]);
  expect(await system.deliveries({ state: WITHHELD })).toHaveLength(ofOneEvent);
  expect([reader, ...others].map(({ attempts }) => attempts)).toEqual([1, ...others.map(() => 0)]);
});

test("only the latest events that were withheld on arrival are kept, and nothing of them outlives the subscriptions", async () => {
  const system = await startSystem();
  const ids = [(await subscribe(system, ["charges:read"])).id, (await subscribe(system, ["charges:read"])).id];
  const withhold = (n) => store(system, `evt_n${n}`, { subscriptionId: ids[n % 2], whyWithheld: "why" });
  for (const n of [0, 1]) await withhold(n);
  await system.webhooks.retryDelivery({ id: `${ids[0]}.evt_n0` });
  await Promise.all(Array.from({ length: MAX_WITHHELD_ON_ARRIVAL.inAll }, (_, n) => withhold(n + 2)));
  const total = async (filters) => (await system.webhooks.listDeliveries({ ...filters, pageSize: 1 })).totalCount;
  expect(await Promise.all([{ state: WITHHELD }, { eventId: "evt_n0" }, { eventId: "evt_n1" }].map(total))).toEqual([
    MAX_WITHHELD_ON_ARRIVAL.inAll,
    1,
    0,
  ]);
  for (const id of ids) await system.webhooks.deleteSubscription({ id });
  expect(await redisClient().keys(`{${system.place.prefix}}:queue2:*:*`)).toEqual([]);
});

test("a search finds an event's deliveries, also a test event's other types, and a miss says what is kept", async () => {
  const system = await startRelaySystem();
  const [first] = [await subscribe(system, ["charges:read"]), await subscribe(system, ["refunds:read"])];
  const [event, testId] = [charge(), "evt_00000000000000"];
  await system.relayAll([event, ...["charge.failed", "charge.captured"].map((type) => charge({ id: testId, type }))]);
  const page = await system.webhooks.listDeliveries({ eventId: event.id, pageSize: 1 });
  const rest = await system.deliveries({ eventId: event.id, pageToken: page.nextPageToken });
  expect([...page.deliveries, ...rest].map(({ state }) => state).sort()).toEqual([DELIVERED, WITHHELD]);
  expect(await system.deliveries({ eventId: testId, subscriptionId: first.id })).toHaveLength(2);

  const search = (text) => webhooksCommand(system, ["deliveries", "--event-id", text]);
  expect((await search(`https://dashboard.stripe.com/test/events/${event.id}.`)).stdout).toMatch(
    /delivered .* Delivered\./,
  );
  expect((await search("ch_mine")).stderr).toContain("'ch_mine' is not an event's id");
  expect((await search("evt_none")).stderr).toMatch(/No delivery of 'evt_none' is kept.* 4 days.* 30 days/);
});

test.each([
  ["the receiver answered 302", "The receiver answered 302, a redirect, which is not followed."],
  ["the receiver took over 15 seconds", "The receiver did not answer within 15 seconds."],
  ["connect ECONNREFUSED 127.0.0.1:1", "Nothing accepts connections at the receiver's address."],
  ["getaddrinfo ENOTFOUND a.invalid", "The receiver's host name could not be resolved."],
  ["other side closed", "The receiver closed the connection without an answer."],
  ["self-signed certificate", "The receiver's certificate was not accepted: self-signed certificate."],
  ["the credential may not read it", "The subscriber may not read it."],
  [
    "The credential cred_1 expired at 2026-01-01T00:00:00.000Z. Ask for a new one.",
    "The subscriber's credential had expired.",
  ],
  ["the stored event is gone", "The stored event is gone."],
  ["new $& odd\ntext", "The attempt failed: new $& odd text."],
])("the stored cause %j reads as a sentence", (stored, sentence) => {
  expect(causeInWords(stored)).toBe(sentence);
});
