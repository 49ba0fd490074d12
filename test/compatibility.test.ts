import { once } from "node:events";
import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { fromBinary, toJson } from "@bufbuild/protobuf";
import { reflect } from "@bufbuild/protobuf/reflect";
import { open } from "lmdb";
import Stripe from "stripe";
import { expect, onTestFinished, test } from "vitest";
import { GRANT_NAMES } from "../gen/catalog/grants.ts";
import { OPERATION_ROWS } from "../gen/catalog/operations.ts";
import { CredentialPayloadSchema, StoredRoleSchema } from "../gen/stripeproxy/v1/payload_pb.ts";
import { PolicySchema } from "../gen/stripeproxy/v1/policy_pb.ts";
import { RoleSchema } from "../gen/stripeproxy/v1/role_service_pb.ts";
import { until } from "../scripts/support/child.ts";
import { DeliveryState } from "../services/client/client.ts";
import { Gate } from "../services/core/access/gate.ts";
import { findRecordedState } from "../services/core/approvals/feed-entries.ts";
import { generation } from "../services/core/state/kinds/generation.ts";
import { applyEntry } from "../services/core/state/state.ts";
import { lastBackupTimeMs } from "../services/store/backup/last-backup.ts";
import { START } from "../services/store/ports/scan.ts";
import { approvalOf, approved, held, keyed, REFUND } from "./support/approvals.ts";
import { editBackup, parseBackup, restore } from "./support/backups.ts";
import { agentOver } from "./support/mcp.ts";
import { CONSOLE_URL, person, startSso } from "./support/sso.ts";
import { backupOf, dumpRedis, newPlace, openStore, redisClient, STORE_KINDS } from "./support/stores.ts";
import { caller, failureOf, startSystem } from "./support/system.ts";
import { charge, postEvent } from "./support/webhooks.ts";

// The samples were written by a release, and are never changed.
const sample = (name) => readFileSync(join("test/samples", name), "utf8").trim();
const { secret, stripeKey, ...credentials } = JSON.parse(sample("format-1/credentials.json"));

/** Redis drops a counter by its own clock, which a test cannot turn back. */
const withLasting = (backup, isLasting) =>
  editBackup(backup, (item) =>
    item.counter && isLasting(item.counter) ? { counter: { ...item.counter, keepUntilMs: undefined } } : item,
  );

const PLACES = {
  async redis(folder = "format-1") {
    const [place, client] = [newPlace(), redisClient()];
    for (const line of sample(`${folder}/redis.jsonl`).split("\n"))
      await client.call(...JSON.parse(line.replace("{stripe-proxy}", `{${place.prefix}}`)));
    return place;
  },
  embedded(folder = "format-1") {
    const place = newPlace("embedded");
    copyFileSync(`test/samples/${folder}/data.mdb`, join(place.folder, "data.mdb"));
    return place;
  },
  async backup(folder = "format-1", edit = (text) => text) {
    const place = newPlace();
    await restore(await openStore(place), edit(sample(`${folder}/backup.jsonl`)));
    return place;
  },
};

function turnClockTo(timeMs) {
  const { now } = Date;
  const offsetMs = timeMs - now();
  Date.now = () => now() + offsetMs;
  onTestFinished(() => Object.assign(Date, { now }));
}

/** A sample's receiver is a closed port on loopback, and only an event that was opened gets as far as that. */
async function expectQueuedEvent({ webhooks, startRelay }) {
  const before = (await webhooks.listDeliveries({})).deliveries[0];
  await startRelay();
  const after = await until("another attempt", async () =>
    (await webhooks.listDeliveries({})).deliveries.find(({ attempts }) => attempts > before.attempts),
  );
  expect(after).toMatchObject({ eventType: "charge.succeeded", lastError: expect.stringContaining("ECONNREFUSED") });
}

test.each(Object.keys(PLACES))("the %s sample of format 1 opens whole, with its credentials", async (kind) => {
  const system = await startSystem({ place: await PLACES[kind](), keys: { secrets: [secret], stripeKey } });
  const { expectVerdicts, stripe } = system;
  const { ended, parent, child, revoked, narrowed, underStripeKey } = credentials[kind] ?? credentials.redis;
  for (const text of [ended, revoked]) await expectVerdicts(text, [["GET /v1/balance", "credential_revoked"]]);
  for (const text of [narrowed, underStripeKey])
    await expectVerdicts(text, [
      ["GET /v1/balance", "allowed"],
      ["GET /v1/charges", "needs charges:read"],
    ]);

  const { info } = await system.credentials.decodeCredential({ credential: child });
  expect(info).toMatchObject({
    name: "child",
    tenant: "acme",
    policy: {
      grants: ["*:read", "refunds:create"],
      accounts: ["platform", "acct_1"],
      destinations: ["none"],
      customer: "cus_mine",
      budgets: [{ maxPerRequest: 900n, maxTotal: 1000n }],
      rateLimit: { requests: 1000 },
      cidrs: ["127.0.0.0/8"],
      redact: ["pii"],
      stampMetadata: { team: "a" },
    },
  });
  expect((await system.credentials.getUsage({ id: info.id })).operations[0]).toMatchObject({
    operation: "refunds:create",
    allowedCount: 1n,
  });
  expect((await system.as({ text: parent }).credentials.listCredentials({})).credentials.map(({ id }) => id)).toEqual([
    info.id,
  ]);
  await expectVerdicts(parent, [
    ["POST /v1/refunds charge=ch_mine&amount=401", "budget_exceeded"],
    ["POST /v1/refunds charge=ch_mine&amount=400", "allowed"],
  ]);
  expect(stripe.writes[0].headers.authorization).toBe("Bearer sk_test_sample");

  if (kind !== "embedded") await expectQueuedEvent(system);
});

/** Release 1's relay was killed with 1 event delivered, 1 failed, 1 delayed, 16 being attempted and 2 waiting. */
async function openQueueSample() {
  const given = JSON.parse(sample("format-1/webhooks/credentials.json"));
  const [place, client] = [await PLACES.redis("format-1/webhooks"), redisClient()];
  // Finished deliveries are deleted after some days, and these must outlast that.
  for (const name of ["evt_delivered", "evt_failed"])
    await client.hset((await client.keys(`{${place.prefix}}:webhooks:*:${name}`))[0], "finishedOn", Date.now());
  const system = await startSystem({ place, keys: { secrets: [given.secret], stripeKey: given.stripeKey } });
  const [{ id }] = (await system.webhooks.listSubscriptions({})).subscriptions;
  return { ...system, ...given, id, hasOldKeys: async () => (await dumpRedis(place)).includes("}:webhooks:") };
}

test("what release 1 queued is delivered, and what it delivered is not repeated", async () => {
  const { webhooks, startRelay, hasOldKeys, receiverPort, signingSecret, endpointSecret } = await openQueueSample();
  const received = [];
  const receiver = http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    received.push(Stripe.webhooks.constructEvent(body, request.headers["stripe-signature"], signingSecret).id);
    response.end();
  });
  onTestFinished(() => receiver.close());
  // The port is sealed into the sample.
  await until("the receiver's port", () => once(receiver.listen(receiverPort, "127.0.0.1"), "listening"));

  const relay = await startRelay();
  await until("19 events", () => received.length === 19);
  expect((await postEvent(relay.url, charge({ id: "evt_delivered" }), { secret: endpointSecret })).status).toBe(200);
  const count = async (state) => (await webhooks.listDeliveries({ state })).deliveries.length;
  await until("the queue to empty", async () => (await count(DeliveryState.PENDING)) === 0);
  expect([await count(DeliveryState.DELIVERED), received.length, new Set(received).size]).toEqual([20, 19, 19]);
  expect(await hasOldKeys()).toBe(false);
});

test.each(
  Object.entries({
    async listed({ webhooks }) {
      const { deliveries } = await webhooks.listDeliveries({});
      expect(deliveries).toHaveLength(21);
      expect(deliveries.filter(({ attempts }) => attempts > 0)).toMatchObject([
        { eventId: "evt_failed", state: DeliveryState.FAILED, attempts: 83, lastError: "the receiver answered 500" },
        { eventId: "evt_delayed", state: DeliveryState.PENDING, attempts: 1 },
        { eventId: "evt_delivered", state: DeliveryState.DELIVERED, attempts: 1 },
      ]);
    },
    "backed up": async ({ store }) => expect((await backupOf(store)).match(/"sealedBody"/g)).toHaveLength(20),
    retried: async ({ webhooks, id }) =>
      expect((await webhooks.retryDelivery({ id: `${id}.evt_failed` })).delivery.state).toBe(DeliveryState.PENDING),
    deleted: ({ webhooks, id }) => webhooks.deleteSubscription({ id }),
  }),
)("what release 1 queued can be %s before any relay has run", async (_name, check) => {
  const system = await openQueueSample();
  await check(system);
  expect(await system.hasOldKeys()).toBe(false);
});

test.each(Object.keys(PLACES))("the %s sample with roles, pauses and a shared event opens whole", async (kind) => {
  const { secret, stripeKey, ...texts } = JSON.parse(sample("format-2/roles/credentials.json"));
  const system = await startSystem({
    place: await PLACES[kind]("format-2/roles"),
    keys: { secrets: [secret], stripeKey },
  });
  const { parent, child, paused, resumed, deleted } = texts[kind] ?? texts.redis;
  expect((await system.roles.listRoles({})).roles).toMatchObject([{ id: "desk", description: "A sample" }]);
  expect((await system.status.getStatus({})).pauses).toMatchObject([{ reason: "a sample" }]);
  expect((await system.credentials.getUsage({ role: "desk" })).suggestedGrants).toContain("refunds:create");
  for (const [text, verdict] of [
    [paused, "credential_paused"],
    [resumed, "allowed"],
    [deleted, "credential_revoked"],
  ])
    await system.expectVerdicts(text, [["GET /v1/charges", verdict]]);
  await system.expectVerdicts(parent, [["POST /v1/refunds charge=ch_mine&amount=401", "budget_exceeded"]]);
  await system.expectVerdicts(child, [["POST /v1/refunds charge=ch_mine&amount=400", "allowed"]]);
  if (kind !== "embedded") await expectQueuedEvent(system);
});

test.each(Object.keys(PLACES))("the %s sample with operators and activity opens whole", async (kind) => {
  const { secret, stripeKey, ...tokens } = JSON.parse(sample("format-2/activity/credentials.json"));
  const system = await startSystem({
    place: await PLACES[kind]("format-2/activity"),
    keys: { secrets: [secret], stripeKey },
    retention: { limit: 1000, retentionMs: 10 ** 13 },
  });
  const { live, deleted } = tokens[kind] ?? tokens.redis;
  const { activity, credentials } = system.as({ text: live });
  expect((await credentials.listCredentials({})).credentials).toMatchObject([{ signedBy: "Ben" }]);
  expect((await activity.listActivity({})).entries.map(({ operation, reason }) => operation || reason).sort()).toEqual([
    "CreateOperator",
    "CreateOperator",
    "DeleteOperator",
    "SignCredential",
    "charges:retrieve",
    "process_silent",
    "refunds:create",
  ]);
  expect((await activity.listActivity({ kind: "refunds", minAmount: 600n })).entries).toMatchObject([{ amount: 600n }]);
  expect((await activity.listActivity({ actor: "ben" })).entries).toMatchObject([{ actor: "Ben" }]);
  expect((await activity.listActivity({ type: "gap" })).entries[0].gapStartTime).toBeDefined();
  expect((await activity.listActivity({ objectId: "ch_1" })).entries).toMatchObject([
    { reason: "grant_missing", count: 2, credentialName: "desk" },
    { amount: 600n, currency: "usd", createdId: "re_1", relatedIds: ["pi_1"], requestId: "req_1", status: 200 },
  ]);
  expect((await failureOf(system.as({ text: deleted }).status.getStatus({}))).rawMessage).toContain("was deleted");
});

test.each(Object.keys(PLACES))("the %s sample with rules, approvals and a trust opens whole", async (kind) => {
  const { secret, stripeKey, madeAtMs, ...texts } = JSON.parse(sample("format-2/approvals/credentials.json"));
  turnClockTo(madeAtMs);
  const system = await startSystem({
    place: await PLACES[kind]("format-2/approvals"),
    keys: { secrets: [secret], stripeKey },
  });
  const { token, exchanged, withRules, done, waiting } = texts[kind] ?? texts.redis;
  const { credentials, call, stripe } = system;
  expect((await credentials.listCredentials({ exchanged: true })).credentials).toMatchObject([{ name: "pod" }]);
  expect((await credentials.exchangeToken({ role: "desk", token })).info.role).toBe("desk");
  for (const text of [exchanged, withRules])
    await system.expectVerdicts(text, [["POST /v1/refunds charge=ch_1&amount=1001", "approval_required"]]);
  if (kind === "backup") return; // It holds no approvals.
  expect(await approvalOf(system, done)).toMatchObject({ state: "executed", comment: "a sample" });
  expect([(await call(withRules, REFUND, keyed("done"))).status, stripe.writes]).toEqual([200, []]);
  expect(await approved(system, waiting)).toMatchObject({ state: "executed" });
  expect(stripe.writes).toMatchObject([{ body: "charge=ch_123&amount=2500" }]);
});

test.each(Object.keys(PLACES))(
  "the %s sample with approvals' endings and an unknown call opens whole",
  async (kind) => {
    const { secret, stripeKey, madeAtMs, ...texts } = JSON.parse(sample("format-2/endings/credentials.json"));
    turnClockTo(madeAtMs);
    const keys = { secrets: [secret], stripeKey, formerStripeKeys: [] };
    const system = await startSystem({ place: await PLACES[kind]("format-2/endings"), keys });
    const { payer, readerId, denied, executed } = texts[kind] ?? texts.redis;
    const { state } = new Gate(keys);
    for (const entry of (await system.store.feed.read(START)).entries) applyEntry(state, entry);
    expect([denied, executed].map((id) => findRecordedState(state.revocations, id))).toEqual(["denied", "executed"]);
    if (kind !== "backup") expect(await approvalOf(system, executed)).toMatchObject({ state: "executed" });
    expect((await system.credentials.getUsage({ id: readerId })).unrecognizedCalls).toMatchObject([
      { method: "GET", path: "/v1/custmers" },
    ]);
    await system.expectVerdicts(payer, [
      ["POST /v1/refunds charge=ch_1&amount=7001", "budget_exceeded"],
      ["POST /v1/refunds charge=ch_1&amount=7000", "approval_required"],
    ]);
  },
);

test.each(STORE_KINDS)("the sample of format 2 opens whole in the %s store, with its credentials", async (kind) => {
  const { secret, stripeKey, anonymize, minApiVersion, cliSessions, revoked } = JSON.parse(
    sample("format-2/credentials.json"),
  );
  const place = newPlace(kind);
  await restore(await openStore(place), sample("format-2/backup.jsonl"));
  const { credentials, expectVerdicts, store } = await startSystem({ place, keys: { secrets: [secret], stripeKey } });

  const listed = (await credentials.listCredentials({})).credentials;
  expect(Object.fromEntries(listed.map(({ name, policy }) => [name, policy]))).toMatchObject({
    anonymize: { anonymize: true },
    minApiVersion: { minApiVersion: "2024-06-20" },
    cliSessions: { grants: ["stripecli.sessions:create"] },
  });
  const { id } = listed.find(({ name }) => name === "minApiVersion");
  expect((await credentials.getUsage({ id })).operations).toMatchObject([{ allowedCount: 2n }]);
  await expectVerdicts(revoked, [["GET /v1/balance", "credential_revoked"]]);
  await expectVerdicts(anonymize, [["GET /v1/customers?email=a", "field_restricted"]]);
  await expectVerdicts(cliSessions, [["POST /v1/stripecli/sessions", "allowed"]]);
  await expectVerdicts(minApiVersion, [
    ["GET /v1/balance", "version_not_allowed", { "stripe-version": "2020-08-27" }],
    ["POST /v1/payouts amount=401&currency=usd", "budget_exceeded"],
    ["POST /v1/payouts amount=400&currency=usd", "allowed"],
  ]);
  expect(await backupOf(store)).toMatch(/^.*"format":2/);
});

test.each(STORE_KINDS)("the sample with every other field opens whole in the %s store", async (kind) => {
  const { secret, stripeKey, ...given } = JSON.parse(sample("format-2/every-field/credentials.json"));
  const keys = { secrets: [secret], stripeKey, formerStripeKeys: [] };
  const [place, backup] = [newPlace(kind), sample("format-2/every-field/backup.jsonl")];
  // An attempt at a payment is kept for less than a day, and this one must outlast that.
  const lasting = withLasting(backup, ({ key }) => key === given.attemptKey);
  await restore(await openStore(place), lasting);
  const system = await startSystem({ place, keys });
  const { expectVerdicts, stripe } = system;

  const { role, budgets } = await system.as({ text: given.operatorToken }).roles.getRole({ id: "sellers" });
  expect(toJson(RoleSchema, role)).toEqual(given.role);
  expect(budgets.map(({ spent }) => spent)).toEqual([600n, 600n]);
  expect((await system.operators.listOperators({})).operators).toMatchObject([{ access: "approver", expireTime: {} }]);
  for (const text of [given.ofRole, given.withRules])
    await expectVerdicts(text, [
      ["POST /v1/checkout/sessions success_url=https://shop.example.com/done", "allowed"],
      ["POST /v1/checkout/sessions success_url=https://example.com/", "rule_refused"],
      ["POST /v1/payment_intents application_fee_amount=100", "allowed"],
      ...["amount=1", "application_fee_amount=99", "application_fee_amount=501"].map((form) => [
        `POST /v1/payment_intents ${form}`,
        "rule_refused",
      ]),
    ]);
  await expectVerdicts(given.ofRole, [
    ["POST /v1/refunds charge=ch_1&amount=600", "budget_exceeded", keyed("second")],
    ["POST /v1/refunds charge=ch_1&amount=600", "allowed", keyed("first")],
  ]);
  expect(stripe.writes[0].headers.authorization).toBe("Bearer sk_test_ofTheTenant");

  await expectVerdicts(given.ofPausedRole, [
    ["GET /v1/charges", "allowed"],
    ["POST /v1/customers", "credential_paused"],
  ]);
  for (const text of [given.ofPausedTenant, given.child])
    await expectVerdicts(text, [["GET /v1/charges", "credential_paused"]]);
  const { info } = await system.credentials.decodeCredential({ credential: given.child });
  await system.as({ text: given.parent }).credentials.resumeCredentials({ id: info.id });
  await expectVerdicts(given.child, [["GET /v1/charges", "allowed"]]);

  // An agent's retry across an upgrade that changes this key would refund twice. The sample has release 2's key, which
  // also hashed the parameters; the manual says how to upgrade from that.
  const agent = await agentOver(system.proxy.url, { text: given.withRules });
  await agent.write("/v1/refunds", { charge: "ch_1", amount: 100 });
  expect(stripe.writes.at(-1).headers["idempotency-key"]).toBe("mcp--QljFiHi9GMf7GCaMzpriuHt0ohglNr61YBN13gTtT8");

  const gate = new Gate({ ...keys, acceptClassic: true });
  for (const entry of parseBackup(backup).feed) applyEntry(gate.state, entry);
  expect(gate.keyring.adminTokens).toEqual([given.adminToken]);
  const { subscriptions } = gate.state;
  expect(subscriptions.ids().map((id) => subscriptions.get(id))).toMatchObject([
    { authorization: `Basic ${btoa("user:password")}`, apiVersion: "2025-03-31.basil" },
  ]);
});

test.each(Object.keys(PLACES))("the %s sample of format 3 opens whole", async (kind) => {
  const { secret, stripeKey, madeAtMs, ...texts } = JSON.parse(sample("format-3/credentials.json"));
  turnClockTo(madeAtMs);
  const place = await PLACES[kind]("format-3", (backup) => withLasting(backup, () => true));
  const system = await startSystem({ place, keys: { secrets: [secret], stripeKey } });
  const { exchanged, child, waiting } = texts[kind] ?? texts.redis;
  const { credentials, expectVerdicts, stripe } = system;

  const { role, budgets } = await system.roles.getRole({ id: "desk" });
  expect(role).toMatchObject({ serveWhenStale: true, shadow: { budgets: [{ maxTotal: 700n }] } });
  const spent = Object.fromEntries(budgets.map(({ budget, spent }) => [budget.kind || "count", spent]));
  expect(spent).toMatchObject({ charges: 5000n, payouts: 600n, count: 1n });
  const usage = await credentials.getUsage({ role: "desk" });
  expect(usage.shadow).toMatchObject({ judgedCount: 4n, refusals: [{ operation: "payouts:create", count: 1n }] });
  expect(usage.budgets.map(({ top }) => top)).toMatchObject([
    [{ spender: "cus_mine", spent: 600n }],
    [{ spender: expect.stringContaining("shop:billing"), spent: 600n }],
  ]);
  const { entries } = await system.activity.listActivity({ role: "desk" });
  expect(entries.filter(({ shadowReason }) => shadowReason)).toMatchObject([{ shadowReason: "grant_missing" }]);
  expect(await lastBackupTimeMs(system.store)).toEqual(kind === "backup" ? undefined : expect.any(Number));

  await expectVerdicts(exchanged, [
    ["POST /v1/refunds charge=ch_mine&amount=401", "budget_exceeded"],
    ["POST /v1/refunds charge=ch_other&amount=901", "budget_exceeded"],
    ["POST /v1/refunds charge=ch_other&amount=900", "allowed"],
    ["POST /v1/subscriptions/sub_1 description=a", "rule_refused"],
    ["POST /v1/subscriptions/sub_1 trial_end=9999999999", "rule_refused"],
    [`POST /v1/subscriptions/sub_1 trial_end=${Math.round(madeAtMs / 1000) + 86_400}`, "allowed"],
    ["GET /v1/files?purpose=dispute_evidence", "file_not_allowed"],
    // What a payment has paid is forgotten with the epoch, which only the embedded store keeps here.
    ["POST /v1/payment_intents/pi_new/confirm", kind === "embedded" ? "allowed" : "budget_exceeded"],
  ]);
  stripe.answerWith(200, { id: "acct_own", object: "account" }, {}, "GET");
  await expectVerdicts(child, [
    ["POST /v1/payouts amount=401&currency=usd", "budget_exceeded"],
    ["POST /v1/payouts amount=400&currency=usd", "allowed"],
  ]);
  if (kind === "backup") return; // It holds no approvals and no standing leases.
  expect(await approved(system, waiting)).toMatchObject({ state: "executed", budgets: [{ spent: 1n }] });
  const { propagation } = await credentials.pauseCredentials({ role: "desk" });
  expect([propagation.unconfirmedProxies, propagation.effectiveTime]).toEqual([1, undefined]);
});

test("the sample with details, plans, approvers and addresses in its record opens whole", async () => {
  const { secret, stripeKey, id } = JSON.parse(sample("format-3/record/credentials.json"));
  const { activity, credentials } = await startSystem({
    place: await PLACES.backup("format-3/record"),
    keys: { secrets: [secret], stripeKey },
    retention: { limit: 1000, retentionMs: 10 ** 13 },
  });
  const found = async (filters) => (await activity.listActivity(filters)).entries;
  expect(await found({ kind: "refunds" })).toMatchObject([
    { approvedBy: ["ana"], kindAmounts: { refunds: 2500n }, clientIp: "127.0.0.1" },
  ]);
  expect(await found({ type: "approval", objectId: "ch_123" })).toMatchObject([{ detail: "denied by ana" }]);
  expect((await found({ operation: "PutRole" }))[0].changes).toContain("create");
  expect(await found({ credentialId: id, operation: "PauseCredentials" })).toMatchObject([{ detail: "odd refunds" }]);
  expect((await credentials.getUsage({ id })).addresses).toMatchObject([{ address: "127.0.0.1", count: 2n }]);
});

test.each(Object.keys(PLACES))("the %s sample with named approvers opens whole", async (kind) => {
  const { secret, stripeKey, madeAtMs, ...made } = JSON.parse(sample("format-3/approvers/credentials.json"));
  turnClockTo(madeAtMs);
  const system = await startSystem({
    place: await PLACES[kind]("format-3/approvers"),
    keys: { secrets: [secret], stripeKey },
  });
  const texts = made[kind] ?? made.redis;
  const [root, ana, ben] = [texts.root, texts.ana, texts.ben].map((token) => caller(system.control.url, token));
  // A backup holds no approvals.
  const id = kind === "backup" ? await held(system.proxy.url, { text: texts.credential }) : texts.waiting;
  if (kind === "backup") await ana.approvals.approveRequest({ id, comment: "agreed" });
  expect(await approvalOf(ana, id)).toMatchObject({
    decisions: [{ operator: "ana", comment: "agreed" }],
    stillNeeded: "1 more approval from group:finance, and 1 approval from ben",
    note: kind === "backup" ? "" : "ticket 7",
  });
  await expect(root.approvals.approveRequest({ id })).rejects.toThrow(/'root' signed the credential/);
  expect((await approved(ben, id)).state).toBe("executed");
});

test("the sample with a held request's other budgets, a refusal without its ids and a withheld event opens whole", async () => {
  const { secret, stripeKey, madeAtMs, waiting } = JSON.parse(sample("format-3/explanations/credentials.json"));
  turnClockTo(madeAtMs);
  const system = await startSystem({
    place: await PLACES.redis("format-3/explanations"),
    keys: { secrets: [secret], stripeKey },
    retention: { limit: 1000, retentionMs: 10 ** 13 },
  });
  expect((await approvalOf(system, waiting)).otherBudgets).toMatchObject([
    { remaining: 30_000n, spentIfApproved: 2500n },
  ]);
  expect((await system.activity.listActivity({ actor: "unknown" })).entries).toMatchObject([{ idsIncomplete: true }]);
  expect((await system.activity.listActivity({ objectId: "po_1" })).notes).toMatchObject([{ filter: "object_id" }]);
  expect((await system.webhooks.listDeliveries({})).deliveries).toMatchObject([
    {
      eventId: "evt_withheld",
      state: DeliveryState.WITHHELD,
      attempts: 0,
      lastError: expect.stringContaining("charges:read"),
    },
  ]);
});

test("a sign-in that was begun with the sample's cookie ends at the view that it asked for", async () => {
  const { secret, madeAtMs, cookie, query } = JSON.parse(sample("format-3/sso-cookie.json"));
  turnClockTo(madeAtMs);
  const { provider, finish } = await startSso(
    { u1: person("ana", "finance") },
    { env: { STRIPE_PROXY_SECRET: secret } },
  );
  const { search } = await provider.authorize(`${provider.url}/auth?${new URLSearchParams(query)}`, "u1");
  expect(await finish({ search, cookie })).toMatchObject({
    status: 303,
    headers: { location: `${CONSOLE_URL}approvals` },
  });
});

test("each field that is signed into a credential or a role is set in some sample", () => {
  const isSet = new Map();
  function visit(message) {
    for (const field of message.desc.typeName.startsWith("stripeproxy.") ? message.fields : []) {
      const name = `${message.desc.name}.${field.name}`;
      isSet.set(name, isSet.get(name) || message.isSet(field));
      const value = message.get(field);
      if (field.message) for (const inner of field.fieldKind === "list" ? value : [value]) visit(inner);
    }
  }
  for (const name of readdirSync("test/samples", { recursive: true }).filter((each) => each.endsWith("backup.jsonl"))) {
    const { records, feed } = parseBackup(sample(name));
    for (const record of records) {
      const payload = fromBinary(CredentialPayloadSchema, Buffer.from(record.payload, "base64"));
      visit(reflect(CredentialPayloadSchema, payload));
      visit(reflect(PolicySchema, fromBinary(PolicySchema, payload.restrictions)));
    }
    for (const { value } of feed.filter(({ key }) => key.startsWith("o:")))
      visit(reflect(StoredRoleSchema, fromBinary(StoredRoleSchema, Buffer.from(value.split(".")[1], "base64url"))));
  }
  // `unreadable` is said of a role, and never stored with it.
  expect([...isSet.keys()].filter((name) => !isSet.get(name))).toEqual(["Role.unreadable"]);
});

test("every released number of the catalog keeps its meaning", () => {
  const now = new Set([
    ...GRANT_NAMES.map((name, number) => `grant ${number} ${name}`),
    ...OPERATION_ROWS.map(
      ({ route, resource, action }, number) => `operation ${number} ${route} ${resource}:${action}`,
    ),
  ]);
  expect(
    sample("catalog-numbers.txt")
      .split("\n")
      .filter((line) => !now.has(line)),
  ).toEqual([]);
});

test("a Redis of a newer format is refused and left untouched, even by a service that already runs", async () => {
  const place = await PLACES.redis();
  const { feed } = await openStore(place);
  await redisClient().hset(`{${place.prefix}}:meta`, "format", 2);
  const before = await dumpRedis(place);
  for (const attempt of [
    () => openStore(place),
    () => feed.read(START, { processId: "a", ttlMs: 1 }),
    () => feed.merge([generation("a", 1)]),
  ])
    await expect(attempt()).rejects.toThrow("has format 2");
  expect(await dumpRedis(place)).toBe(before);
});

test("an embedded store of a newer format is refused and left untouched", async () => {
  const place = PLACES.embedded();
  const root = open({ path: place.folder, noSubdir: false });
  await root.openDB({ name: "meta", encoding: "json" }).put("format", 2);
  await root.close();
  const bytes = () => readFileSync(join(place.folder, "data.mdb"));
  const before = bytes();
  await expect(openStore(place)).rejects.toThrow("has format 2");
  expect(bytes().equals(before)).toBe(true);
});
