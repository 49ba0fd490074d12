import { timestampFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { activityId, BLANK, formatUnnamed, withName } from "../../services/core/activity/entry.ts";
import { parseBackup, restore } from "../support/backups.ts";
import { backupOf, newPlace, STORE_KINDS } from "../support/stores.ts";
import { reply } from "../support/stripe.ts";
import { failureOf, STRIPE_KEY, startSystem } from "../support/system.ts";

const REFUND = { id: "re_1", object: "refund", amount: 5000, charge: "ch_1", currency: "usd", payment_intent: "pi_1" };
const REQUESTS = { type: "request" };
const post = ({ call }, credential, path, body = "", headers = {}) => call(credential, `POST ${path}`, headers, body);

test.for(STORE_KINDS)("a refund is found by its charge, wherever that stood (%s)", async (store) => {
  const system = await startSystem({ store });
  await system.putRole("support", { grants: ["refunds:*", "charges:*"], accounts: ["*"], redact: ["amount", "id"] });
  const desk = await system.signFor("support", {}, { name: "Desk\t|1|\n" });
  system.stripe.answerWith(200, REFUND, { "request-id": "req_a" });
  await post(system, desk, "/v1/refunds", "charge=ch_1&amount=1200", { "stripe-account": "acct_1" });
  await post(system, desk, "/v1/refunds", "payment_intent=pi_1", { "stripe-account": "acct_1" });
  system.stripe.answerWith(200, REFUND, { "request-id": "req_b", "idempotent-replayed": "true" });
  await post(system, desk, "/v1/charges/ch_1/refunds", "", { "stripe-account": "acct_2" });
  await system.call(desk, "GET /v1/charges/ch_1", { "stripe-account": "acct_2" });

  const common = {
    type: "request",
    actor: desk.id,
    credentialId: desk.id,
    credentialName: "Desk\t|1|\n",
    role: "support",
    tenant: "default",
    operation: "refunds:create",
    verdict: "allowed",
    status: 200,
    currency: "usd",
    createdId: "re_1",
    count: 1,
  };
  expect(await system.entries(3, { objectId: "ch_1" })).toMatchObject([
    { ...common, objectIds: ["ch_1", "re_1"], amount: 5000n, account: "acct_2", requestId: "req_b", replayed: true },
    { ...common, objectIds: ["pi_1", "re_1"], relatedIds: ["ch_1"], amount: 5000n, replayed: false },
    { ...common, objectIds: ["ch_1", "re_1"], relatedIds: ["pi_1"], amount: 1200n, account: "acct_1" },
  ]);
  await system.entries(1, { operation: "SignCredential" });
  const found = async (objectId) => (await system.activity.listActivity({ objectId })).entries.length;
  const ids = ["re_1", "pi_1", "req_a", "acct_2", desk.id, "ch_2", "ch_", "support"];
  expect(await Promise.all(ids.map(found))).toEqual([3, 3, 2, 1, 4, 0, 0, 0]);
  expect(system.audit.filter(({ type }) => type === "request")).toMatchObject([
    { role: "support", object_ids: ["ch_1", "re_1"], amount: 1200, currency: "usd" },
    { object_ids: ["pi_1", "re_1"], amount: 5000 },
    { object_id: "ch_1", object_ids: ["ch_1", "re_1"] },
    { method: "GET", object_ids: ["ch_1"] },
  ]);
});

test("ids and amounts are read from answers of every shape", async () => {
  const system = await startSystem();
  const credential = await system.sign(["*:*", "v2.money_management.outbound_payments:create"]);
  const intent = { id: "pi_9", object: "payment_intent", amount: 700, currency: "jpy", latest_charge: "ch_9" };
  const decoy = { metadata: { id: "cus_decoy", amount: "1", note: '\n  "id": "cus_decoy"' } };
  const large = { ...intent, description: "x".repeat(200_000) };
  const made = { objectIds: ["pi_9"], createdId: "pi_9", relatedIds: ["ch_9"], amount: 700n, currency: "jpy" };
  const rows = [
    ["/v1/payment_intents", "", 200, { ...decoy, ...intent }, made],
    ["/v1/payment_intents", "", 200, JSON.stringify({ ...decoy, ...intent }), made],
    ["/v1/payment_intents", "", 200, JSON.stringify(intent, null, 4), made],
    ["/v1/payment_intents", "", 200, large, made],
    ["/v1/payment_intents", "", 200, JSON.stringify(large), { createdId: "pi_9" }],
    ["/v1/payment_intents", "", 402, { error: { charge: "ch_9", payment_intent: intent } }, { ...made, status: 402 }],
    ["/v1/payment_intents/pi_9/capture", "amount_to_capture=5", 200, intent, { createdId: "", amount: 5n }],
    ["/v1/invoices/in_1/pay", "", 200, { id: "in_1", total: -30, currency: "eur" }, { amount: -30n, currency: "eur" }],
    [
      "/v1/refunds",
      "charge=ch_1&amount=3",
      400,
      { error: { charge: "ch_2" } },
      { createdId: "", amount: 3n, currency: "" },
    ],
    ["/v1/payment_intents", "", 200, { ...intent, latest_charge: { object: "charge", id: "ch_9" } }, made],
    ["/v1/payment_intents", "", 200, { ...intent, latest_charge: {}, review: null }, { relatedIds: [] }],
    [
      "/v1/refunds",
      "payment_intent=pi_1&expand[]=charge",
      200,
      { id: "re_1", balance_transaction: "txn_1", charge: { id: "ch_1" }, customer: "cus_1", description: "cus_2" },
      { relatedIds: ["ch_1", "cus_1", "txn_1"] },
    ],
    [
      "/v1/credit_notes",
      "invoice=in_1",
      200,
      { id: "cn_1", invoice: "in_1", refunds: [{ refund: "re_1" }, { refund: { id: "re_2" } }] },
      { relatedIds: ["re_1", "re_2"] },
    ],
    [
      "/v1/invoices/in_1/void",
      "",
      200,
      { id: "in_1", parent: { subscription_details: { subscription: "sub_1" } } },
      { relatedIds: ["sub_1"] },
    ],
    ["/v1/charges/ch_1/refund", "", 200, { id: "ch_1", amount: 900, currency: "usd" }, { currency: "" }],
    [
      "/v1/plans",
      "",
      200,
      { id: "gold:monthly", product: "top_secret_plan" },
      { createdId: "gold:monthly", relatedIds: ["top_secret_plan"] },
    ],
    ["/v1/coupons", "", 200, { id: "SUMMER 20" }, { objectIds: [] }],
    ["/v1/topups/tu_1", "", 200, {}, { objectIds: ["tu_1"] }],
    ["/v1/topups/tu_1NaBcdefghijklmn", "", 404, { error: {} }, { objectIds: ["tu_1NaBcdefghijklmn"] }],
    ["/v1/customers/jane_doe_1985", "default_source=john_smith", 404, { error: {} }, { objectIds: [] }],
    ["/v1/products", "id=gold-plan", 200, { id: "gold-plan" }, { createdId: "gold-plan" }],
    ["/v1/subscriptions", "items[0][price]=gold&customer=cus_1", 200, {}, { objectIds: ["cus_1", "gold"] }],
    [
      "/v1/brand_new",
      "payment=pi_3Nabcdefghijklmn",
      200,
      { id: "new_1" },
      { objectIds: ["pi_3Nabcdefghijklmn", "new_1"] },
    ],
  ];
  for (const [path, body, status, answer] of rows) {
    system.stripe.answerWith(status, answer);
    expect((await post(system, credential, path, body)).status, path).toBe(status);
  }
  system.stripe.answerWith(200, { id: "obp_1", amount: { value: 12, currency: "gbp" } });
  await post(system, credential, "/v2/money_management/outbound_payments", "{}", {
    "content-type": "application/json",
  });
  expect((await system.entries(rows.length + 1, REQUESTS)).reverse()).toMatchObject([
    ...rows.map((row) => row[4]),
    { createdId: "obp_1", amount: 12n, currency: "gbp" },
  ]);
  for (const objectId of ["gold:monthly", "top_secret_plan", "txn_1", "re_2"])
    expect(await system.entries(1, { objectId })).toHaveLength(1);
});

test("activity and the audit line's new fields hold no personal data, metadata or secret", async () => {
  const system = await startSystem();
  const credential = await system.sign(["customers:*", "payment_intents:*"]);
  const secret = "pi_1_secret_marker";
  system.stripe.answerWith(200, { id: "pi_1", client_secret: secret, receipt_email: "marker@example.com" });
  const body = new URLSearchParams({
    name: "jane_marker",
    description: "cus_marker",
    customer: "marker@example.com",
    payment_method: secret,
    source: "4242424242424242",
    on_behalf_of: STRIPE_KEY,
    mandate: credential.text,
    amount: "4242424242424242",
    currency: "marker",
    "metadata[customer]": "cus_marker0123456789abc",
  }).toString();
  const paths = [
    "/v1/customers",
    "/v1/payment_intents",
    `/v1/payment_intents/${secret}`,
    "/v1/customers/marker%40x.com",
  ];
  for (const path of [...paths, "/v1/refunds"]) await post(system, credential, path, body);
  await post(system, "nobody", "/v1/customers/cus_marker", body, { "stripe-account": "acct_marker" });
  expect(await system.entries(6, REQUESTS)).toHaveLength(6);
  const added = system.audit.map(({ object_ids, amount, currency }) => [object_ids, amount, currency]);
  const kept = JSON.stringify([parseBackup(await backupOf(system.store)).activity, added]);
  expect(kept).toContain("pi_1");
  expect(kept).not.toMatch(/marker|4242|sk_test/);
  expect(JSON.stringify(system.audit)).not.toContain(secret);
});

test("a write that Stripe got is kept as one, however it ended, and a budget's refusal has its amount", async () => {
  const system = await startSystem({ timeoutMs: 300 });
  const credential = await system.sign({
    grants: ["refunds:create"],
    budgets: [{ kind: "refunds", currency: "eur", maxTotal: 4000 }],
  });
  expect((await post(system, credential, "/v1/refunds", "charge=ch_eur")).reason).toBe("budget_exceeded");
  system.stripe.answer = ({ method }) => method === "POST";
  await post(system, credential, "/v1/refunds", "charge=ch_eur&amount=1");
  system.stripe.answer = ({ method }, response) =>
    method === "POST" && reply(response, 200, "{}", { "content-length": 2 ** 26 });
  await post(system, credential, "/v1/refunds", "charge=ch_eur&amount=2");
  expect(await system.entries(3, { objectId: "ch_eur" })).toMatchObject([
    { verdict: "allowed", reason: "request_too_large", amount: 2n, currency: "eur" },
    { verdict: "allowed", reason: "upstream_timeout", status: 504, amount: 1n },
    { verdict: "refused", reason: "budget_exceeded", status: 403, amount: 5000n, currency: "eur" },
  ]);
});

test("writes that never reached Stripe are folded as refusals", async () => {
  const system = await startSystem({ origins: { api: `http://127.0.0.1:${await reservePort()}` } });
  const credential = await system.sign(["refunds:create"]);
  for (const charge of ["ch_1", "ch_2"]) await post(system, credential, "/v1/refunds", `charge=${charge}`);
  expect(await system.entries(2, REQUESTS)).toMatchObject([
    { verdict: "refused", reason: "upstream_unreachable", count: 2, objectIds: ["ch_1", "ch_2"] },
  ]);
});

test.for(STORE_KINDS)("folded refusals and gaps are found by any time within them (%s)", async (store) => {
  const system = await startSystem({ store });
  const credential = await system.sign(["prices:read"]);
  const startMs = Date.now();
  for (const offsetMs of [100_000, 130_000]) {
    system.clock.offsetMs = offsetMs;
    await post(system, credential, "/v1/refunds");
  }
  const gap = { ...BLANK, id: activityId(startMs + 300_000, 0, 0), type: "gap", spanMs: 50_000 };
  await system.store.activity.add([{ category: "gaps", line: withName(formatUnnamed(gap), "") }]);
  const [fold] = await system.entries(2, REQUESTS);
  expect(timestampMs(fold.lastTime) - timestampMs(fold.time)).toBeGreaterThanOrEqual(30_000);

  const at = (seconds) => timestampFromMs(startMs + seconds * 1000);
  const within = async (from, to) =>
    (await system.activity.listActivity({ startTime: at(from), endTime: at(to) })).entries;
  expect(await within(125, 129)).toMatchObject([{ count: 2 }]);
  expect(await within(260, 270)).toMatchObject([{ type: "gap", gapStartTime: at(250) }]);
  expect([await within(155, 250), await within(301, 400)]).toEqual([[], []]);
});

test.for(STORE_KINDS)("an operator is found by its name in any case (%s)", async (store) => {
  const system = await startSystem({ store });
  const { token } = await system.operators.createOperator({ name: "Ana@example.com", access: "admin" });
  await system.as({ text: token }).sign(["*:read"]);
  await system.operators.deleteOperator({ name: "ana@example.com" });
  for (const actor of ["ana@example.com", "Ana@example.com", "ANA@example.com"])
    expect(await system.entries(1, { actor })).toMatchObject([{ actor: "Ana@example.com" }]);
});

test.for(STORE_KINDS)("like refusals are folded, and floods of them push out no write (%s)", async (store) => {
  const system = await startSystem({ store, retention: { limit: 6, retentionMs: 10 ** 9 } });
  const [payer, noisy] = [await system.sign(["customers:*"]), await system.sign({ grants: ["prices:read"] })];
  for (let n = 0; n < 3; n++) await post(system, payer, `/v1/customers/cus_${n}`);
  for (let n = 0; n < 30; n++) {
    await system.call(noisy, `GET /v1/charges/ch_${n}`);
    // Across a flush, so that the stored entry must be replaced.
    if (n === 4) await system.entries(5, { verdict: "refused" });
  }
  const [fold, ...others] = await system.entries(30, { verdict: "refused" });
  expect([fold.count, fold.reason, fold.objectIds.length, others]).toEqual([30, "grant_missing", 10, []]);
  expect(await system.entries(30, { objectId: "ch_9" })).toHaveLength(1);

  for (let n = 0; n < 60; n++)
    for (const caller of [noisy, "nobody"])
      await system.call(caller, "GET /v1/charges", { "stripe-account": `acct_${n}` });
  await post(system, payer, "/v1/customers/cus_last");
  await system.entries(1, { objectId: "cus_last" });
  await system.proxy.stop();
  const { entries } = await system.activity.listActivity({});
  expect(entries.filter(({ verdict }) => verdict === "allowed")).toHaveLength(6);
  expect(entries.filter(({ verdict }) => verdict === "refused")).toHaveLength(1);
});

test.for(STORE_KINDS)("filters combine, pages miss nothing, and counts fall into their buckets (%s)", async (store) => {
  const system = await startSystem({ store });
  const { activity, clock } = system;
  await system.putRole("desk", ["customers:*"]);
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_acmekey0123456789" });
  const [desk, acme] = [await system.signFor("desk"), await system.sign(["*:*"], { tenant: "acme" })];
  const startMs = Date.now() + 30_000;
  for (const minute of [1, 2, 4]) {
    clock.offsetMs = minute * 61_000;
    await post(system, desk, "/v1/customers");
    await post(system, acme, "/v1/products/prod_1");
    for (let n = 0; n < minute; n++) await post(system, desk, "/v1/refunds");
  }
  const all = await system.entries(4 + 6 + 7);
  expect(all.map(({ id }) => id)).toEqual(all.map(({ id }) => id).sort((a, b) => (a < b ? 1 : -1)));

  const at = (minutes) => timestampFromMs(startMs + minutes * 60_000);
  for (const [filters, length] of [
    [{}, 13],
    [{ role: "desk" }, 8],
    [{ role: "desk", verdict: "allowed", type: "request" }, 3],
    [{ credentialId: acme.id }, 4],
    [{ actor: acme.id }, 3],
    [{ actor: "admin", tenant: "acme" }, 2],
    [{ operation: "refunds:create" }, 3],
    [{ operation: "*:write" }, 9],
    [{ operation: "PutRole" }, 1],
    [{ startTime: at(1), endTime: at(3) }, 3],
    [{ objectId: "prod_1", startTime: at(1) }, 2],
    [{ objectId: "prod_1", role: "desk" }, 0],
    [{ startTime: all[0].time }, all.filter(({ time }) => timestampMs(time) === timestampMs(all[0].time)).length],
  ]) {
    const paged = [];
    let pageToken = "";
    do {
      const page = await activity.listActivity({ ...filters, pageSize: 2, pageToken });
      paged.push(...page.entries);
      pageToken = page.nextPageToken;
    } while (pageToken);
    expect(paged, Object.keys(filters).join()).toHaveLength(length);
    expect(paged).toEqual((await activity.listActivity(filters)).entries);
  }

  const counts = async (filters) =>
    (await activity.countActivity({ startTime: at(0), interval: { seconds: 60n }, ...filters })).buckets.map(
      ({ writes, refusals }) => `${writes}/${refusals}`,
    );
  expect(await counts({})).toEqual(["2/1", "2/2", "0/0", "2/4"]);
  expect(await counts({ role: "desk", endTime: at(2) })).toEqual(["1/1", "1/2"]);
  expect(await counts({ tenant: "acme" })).toEqual(["1/0", "1/0", "0/0", "1/0"]);
  const { buckets } = await activity.countActivity({});
  expect([buckets.length, buckets.reduce((sum, { writes }) => sum + writes, 0)]).toEqual([25, 6]);
  clock.offsetMs = 30 * 86_400_000 + 180_000;
  expect((await activity.listActivity({})).entries).toHaveLength(3);
});

test("a filter that cannot be right is an error, and not an empty answer", async () => {
  const { activity } = await startSystem();
  for (const [filters, field] of [
    [{ operation: "refund:create" }, "Did you mean 'refunds:create'"],
    [{ operation: "SignCredentail" }, "Did you mean 'SignCredential'"],
    [{ verdict: "denied" }, "verdict"],
    [{ type: "write" }, "type"],
    [{ credentialId: "cred_1" }, "credential_id"],
    [{ operation: "Refunds" }, "Did you mean 'refunds:*'"],
    [{ objectId: "ch_1 ch_2" }, "object_id"],
    [{ objectId: STRIPE_KEY }, "object_id"],
    [{ role: "a b" }, "role"],
    [{ pageToken: "x" }, "page_token"],
    [{ startTime: timestampFromMs(2), endTime: timestampFromMs(1) }, "end_time"],
  ]) {
    const { code, rawMessage } = await failureOf(activity.listActivity(filters));
    expect([code, rawMessage]).toEqual([Code.InvalidArgument, expect.stringContaining(field)]);
    expect(rawMessage).not.toContain(STRIPE_KEY);
  }
  expect((await failureOf(activity.countActivity({ interval: { seconds: 1n } }))).rawMessage).toContain("buckets");
});

test("activity goes through a backup from one kind of store to the other, once", async () => {
  let system = await startSystem({ store: "embedded" });
  const credential = await system.sign(["customers:*"], { name: "über \u2028 \ud83d\ude00" });
  await post(system, credential, "/v1/customers/cus_1");
  await post(system, credential, "/v1/refunds");
  const entries = await system.entries(3);
  expect(parseBackup(await backupOf(system.store, false)).activity).toEqual([]);
  for (const kind of STORE_KINDS) {
    const text = await backupOf(system.store);
    expect(text).toMatch(/^.*"format":2/);
    system = await startSystem({ place: newPlace(kind) });
    for (let times = 0; times < 2; times++) await restore(system.store, text);
    expect((await system.activity.listActivity({})).entries).toEqual(entries);
    expect(await system.entries(1, { objectId: "cus_1" })).toHaveLength(1);
  }
});

test("with a limit of 0 nothing is kept, a search says so, and no gap is claimed", async () => {
  const system = await startSystem({ retention: { limit: 0, retentionMs: 1000 } });
  const credential = await system.sign(["customers:*"]);
  for (const path of ["/v1/customers", "/v1/refunds"]) await post(system, credential, path);
  await until("the audit log", () => system.audit.length === 3);
  expect((await failureOf(system.activity.listActivity({}))).rawMessage).toContain("--activity-limit 0");
  await Promise.all([system.proxy.stop(), system.control.stop()]);
  expect(parseBackup(await backupOf(system.store)).activity).toEqual([]);
  expect(system.logged.join()).not.toContain("activity");
});
