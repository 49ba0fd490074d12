// What a support lead asks of activity: what happened to this charge?
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { approved, held, LARGE } from "../support/approvals.ts";
import { send } from "../support/http.ts";
import { startServers } from "../support/servers.ts";
import { newPlace, STORE_KINDS } from "../support/stores.ts";
import { STRIPE_KEY, startSystem } from "../support/system.ts";

const REQUESTS = { type: "request" };

test("Stripe's message for its refusal is recorded, without what may be personal or secret", async () => {
  const system = await startSystem({ store: "embedded" });
  const plain = await system.sign(["*:*"]);
  const redacting = await system.sign({ grants: ["*:*"], redact: ["nickname"] });
  const anonymous = await system.sign({ grants: ["*:*"], anonymize: true });
  const same = (message) => [plain, "amount=30000&currency=usd&reason=duplicate", { message }, message];
  const rows = [
    same("Charge ch_1 has already been refunded."),
    same("Refund amount ($1,300.00) is greater than the charge's unrefunded amount ($50.00)"),
    same("Invalid reason: must be one of duplicate, fraudulent. See https://stripe.com/docs/refunds"),
    same("No such charge: 'ch_1'"),
    [plain, "", { message: "No such customer: 'o'marker'" }, "No such customer: '…'"],
    [plain, "", { message: "Invalid string: marker...ker; must be short" }, "Invalid string: …; must be short"],
    [plain, "metadata[a]=ann&x=Marker+Jr", { message: "Ann cannot be MARKER JR" }, "… cannot be …"],
    [plain, "", { message: "Mail marker@example.com or +1 415 555 0100." }, "Mail … or +…."],
    [plain, "", { message: "4242 4242 4242 4242 pi_1_secret_marker https://x.test/marker" }, "… … …"],
    [plain, "", { message: `Key ${STRIPE_KEY} or whsec_marker0123456789A` }, "Key [hidden] or [hidden]"],
    [plain, "", { message: "Jo Marker is gone", source: { owner: { name: "Jo Marker" } } }, "… is gone"],
    [redacting, "", { message: "Marker is gone", plan: { nickname: "Marker" } }, "… is gone"],
    [redacting, "", { message: "Only 1234 is left", plan: { NickName: 1234 } }, "Only … is left"],
    [plain, "pin=1234&name=+Marker+", { message: "1234 is not the PIN of Marker" }, "… is not the PIN of …"],
    [plain, "", { message: "GB29NWBK60161331926819 at https://stripe.com/pay/marker" }, "… at …"],
    [
      plain,
      "",
      { message: "Key 'a' may not use 'marker' s'. Ask 'b 'marker' c'." },
      "Key '…' may not use '…'. Ask '…'.",
    ],
    [anonymous, "", { message: "Marker is gone", code: "card_declined" }, "card declined"],
    [plain, "", { message: "no ".repeat(200) }, `${"no ".repeat(100)}…`],
    [plain, "", { message: "marker ".repeat(400), code: "resource_missing" }, "resource missing"],
  ];
  for (const [credential, body, error] of rows) {
    system.stripe.answerWith(400, { error });
    await system.call(credential, "POST /v1/refunds", {}, `charge=ch_1&${body}`);
  }
  const error = { message: "Jo Marker is gone", code: "card_declined", source: { name: "Jo Marker" } };
  system.stripe.answerWith(400, gzipSync(JSON.stringify({ error })), { "content-encoding": "gzip" });
  await system.call(plain, "POST /v1/refunds");
  const entries = (await system.entries(rows.length + 1, REQUESTS)).reverse();
  expect(entries.map(({ detail }) => detail)).toEqual([...rows.map((row) => row[3]), "card declined"]);
  expect(JSON.stringify(system.audit)).not.toMatch(/marker/i);
});

test("an amount gets its currency from a look-up, or from another entry about the payment", async () => {
  const system = await startSystem({ store: "embedded" });
  const budgeted = await system.sign({
    grants: ["refunds:create"],
    budgets: [{ kind: "refunds", currency: "eur", maxTotal: 4000 }],
  });
  const [plain, reader] = [await system.sign(["refunds:create"]), await system.sign(["charges:read"])];
  system.stripe.answerWith(200, { id: "re_1", charge: "ch_yen", currency: "jpy" }, {}, "POST");
  await system.call(plain, "POST /v1/refunds charge=ch_yen&amount=1");
  system.stripe.answerWith(400, { error: {} }, {}, "POST");
  await system.call(budgeted, "POST /v1/refunds charge=ch_eur&amount=2");
  await system.call(reader, "POST /v1/refunds charge=ch_eur&amount=3");
  await system.call(plain, "POST /v1/refunds charge=ch_yen&amount=4");
  await system.call(plain, "POST /v1/refunds charge=ch_new&amount=5");
  const entries = (await system.entries(5, REQUESTS)).reverse();
  expect(entries.map(({ currency }) => currency)).toEqual(["jpy", "eur", "eur", "jpy", ""]);
});

test.for(STORE_KINDS)("a refusal is found by its charge, or the search says that it may be (%s)", async (store) => {
  const system = await startSystem({ store });
  const reader = await system.sign(["charges:read"]);
  for (let n = 0; n < 15; n++) await system.call(reader, `POST /v1/refunds charge=ch_${n}`);
  expect(await system.entries(15, { objectId: "ch_14" })).toMatchObject([{ count: 15, idsIncomplete: false }]);
  const notes = async (filters) => (await system.activity.listActivity({ objectId: "ch_99", ...filters })).notes;
  expect(await notes({})).toEqual([]);

  await system.call({ text: "sk_test_0123456789" }, "POST /v1/payouts/po_1/cancel");
  await system.entries(1, { actor: "unknown" });
  expect([await notes({}), await notes({ objectId: "ch_14" })]).toMatchObject([[{ filter: "object_id" }], []]);

  await system.credentials.pauseCredentials({ id: reader.id });
  const { headers } = await system.call(reader, "POST /v1/refunds charge=ch_99");
  await system.entries(1, { objectId: headers["request-id"] });
  expect(await notes({ operation: "refunds:create" })).toMatchObject([
    { text: expect.stringMatching(/^1 other refusal .* about ch_99/), suggestions: [headers["request-id"]] },
  ]);
  expect(await notes({ objectId: "ch_14" })).toHaveLength(1);
  await system.call(await system.sign(["refunds:create"]), "POST /v1/refunds charge=ch_14");
  await system.entries(1, { objectId: "ch_14", verdict: "allowed" });
  for (const filters of [{ objectId: "ch_14" }, { verdict: "allowed" }, { operation: "payouts:create" }])
    expect(await notes(filters)).toEqual([]);
});

test("holds are no refusals and say how they ended, and a mistaken search says what is wrong", async () => {
  const cluster = await startServers({ place: newPlace("embedded") });
  const { cli, activity, proxies } = cluster;
  await cluster.putRole("support", { grants: ["refunds:create", "charges:read"], rules: [LARGE] });
  const desk = await cluster.signFor("support", {}, { name: "desk" });
  const ana = await cluster.operator("ana", "reviewer");
  const hold = (amount) => held(proxies[0].url, desk, `POST /v1/refunds charge=ch_1&amount=${amount}`);
  await approved(ana, await hold(15_000));
  await ana.approvals.denyRequest({ id: await hold(16_000) });
  await hold(17_000);
  await send(proxies[0].url, desk.text, "POST /v1/payouts amount=1&currency=usd");

  const holds = await cluster.entries(3, { verdict: "held", ...REQUESTS });
  expect(holds.map(({ approvalState }) => approvalState)).toEqual(["pending", "denied", "executed"]);
  await cluster.entries(1, { verdict: "held", type: "approval" });
  expect(await cluster.entries(1, { verdict: "refused", excludeHeld: true })).toMatchObject([
    { reason: "grant_missing" },
  ]);
  expect(await cluster.entries(4, { verdict: "refused", ...REQUESTS })).toHaveLength(4);
  const { buckets } = await activity.countActivity({});
  const totals = ["writes", "refusals", "holds"].map((of) => buckets.reduce((sum, each) => sum + each[of], 0));
  expect(totals).toEqual([1, 1, 3]);

  for (const [args, wanted] of [
    [["https://dashboard.stripe.com/test/payments/ch_1.", "--held"], /\$160.00 +denied: apr_.*required by 'large/],
    [["--refused"], /refused .* The credential lacks the grant payouts:write\./],
    [[desk.id.slice(0, 12)], /payouts:create.*so that was searched for/s],
    [[desk.id.slice(-8)], /payouts:create.*so that was searched for/s],
    [[desk.text], /payouts:create/],
    [["cred_zzzzzz"], /not the id of a credential on record/],
    [["desk"], new RegExp(`the name of a credential. Try ${desk.id}`)],
    [["Support"], /the name of a role. Try --role support/],
    [["jenny@example.com"], /does not look like an id/],
    [["--role", "suport"], /no role named 'suport'. Try --role support/],
    [["--actor", "anna"], /no operator named 'anna'. Try --actor ana/],
    [["ch_2", "--role", "support"], /about 'ch_2' of the role 'support' is on record. Allowed reads.*no further/s],
  ]) {
    const { stdout, stderr } = await cli(["activity", ...args]);
    expect.soft(stdout + stderr, args.join(" ")).toMatch(wanted);
  }
  await cluster.roles.deleteRole({ id: "support" });
  expect((await activity.listActivity({ role: "support", operation: "DeleteTenant" })).notes).toEqual([]);
});
