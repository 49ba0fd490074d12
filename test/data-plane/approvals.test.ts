import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { ApprovalState } from "../../services/client/client.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../services/core/time.ts";
import { reencrypt } from "../../services/store/backup/reencrypt.ts";
import { START } from "../../services/store/ports/scan.ts";
import { approvalOf, approved, DESK, ended, held, keyed, LARGE, REFUND } from "../support/approvals.ts";
import { MULTIPART, multipart, part, sdk, send } from "../support/http.ts";
import { backupOf, dumpRedis, redisClient, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, SECRET, startSystem } from "../support/system.ts";

async function startDesk(options = {}, policy = DESK) {
  const system = await startSystem(options);
  await system.putRole("desk", policy);
  const agent = await system.signFor("desk", {}, { name: "agent" });
  return {
    ...system,
    agent,
    hold: (line = REFUND, headers = {}, credential = agent) => held(system.proxy.url, credential, line, headers),
    poll: (id, credential = agent) => system.call(credential, `GET /proxy/approvals/${id}`),
  };
}

const budgeted = (maxTotal) => ({ ...DESK, budgets: [{ kind: "refunds", currency: "usd", maxTotal }] });
const askingAbout = (operation) => ({
  grants: ["*:*", operation],
  rules: [{ operations: [operation], action: "ask" }],
});

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a held request is sent once, exactly as it came, and its requester gets the answer", async () => {
    // The embedded store needs no secret.
    const system = await startDesk({ store, keys: store === "embedded" ? { secrets: [] } : {} });
    const { stripe, proxy, agent, poll, operator, entries, audit } = system;
    const client = sdk(proxy.url, agent.text, { maxNetworkRetries: 2 });
    const refund = (idempotencyKey) =>
      client.refunds.create({ charge: "ch_123", amount: 25000, metadata: { why: "a b&c" } }, { idempotencyKey });
    const error = await failureOf(refund("first"));
    const id = error.raw.approval_request_id;
    expect(error).toMatchObject({
      type: "StripePermissionError",
      code: "approval_required",
      message: expect.stringContaining(id),
      headers: { "stripe-proxy-approval": expect.stringMatching(/^apr_/), "stripe-should-retry": "false" },
    });
    expect((await failureOf(refund(undefined))).raw.approval_request_id).toBe(id);
    expect((await failureOf(refund("second"))).raw.approval_request_id).toBe(id);
    expect((await poll(id)).json()).toMatchObject({ id, state: "APPROVAL_STATE_PENDING", response: null });
    expect(stripe.writes).toEqual([]);

    stripe.answerWith(200, { id: "re_1", object: "refund", amount: 25000 }, {}, "POST");
    const ana = await operator("ana", "approver");
    expect(await approved(ana, id, "fine")).toMatchObject({
      state: "executed",
      title: "Refund $250.00 of ch_123",
      summary: `Refund $250.00 of ch_123. Asked by ${agent.id} of the role desk, named 'agent'. Held by the rule 'large refunds'.`,
      amount: 25000n,
      credentialId: agent.id,
      role: "desk",
      operation: "refunds:create",
      method: "POST",
      path: "/v1/refunds",
      body: stripe.writes[0].body,
      parameters: [{ name: "charge" }, { name: "amount" }, { name: "metadata[why]", value: "a b&c" }],
      decidedBy: "ana",
      status: 200,
      requestId: "req_1",
    });
    expect(await client.rawRequest("GET", `/proxy/approvals/${id}`)).toMatchObject({
      state: "APPROVAL_STATE_EXECUTED",
      comment: "fine",
      response: { id: "re_1" },
    });
    for (const key of ["first", "second"]) expect((await refund(key)).id).toBe("re_1");
    expect(stripe.writes).toMatchObject([
      {
        body: "charge=ch_123&amount=25000&metadata[why]=a%20b%26c",
        headers: { "idempotency-key": "first", "stripe-version": expect.any(String) },
      },
    ]);

    const again = (await failureOf(refund("third"))).raw.approval_request_id;
    expect(await approvalOf(system, again)).toMatchObject({
      repeatOf: id,
      summary: expect.stringMatching(/^The same request, .* was carried out\. Refund/),
    });
    const recorded = (await entries(7, { objectId: id })).map(
      (each) => `${each.operation} ${each.verdict} ${each.replayed}`,
    );
    expect([...new Set(recorded)].sort()).toEqual([
      "ApproveRequest allowed false",
      "refunds:create allowed false",
      "refunds:create allowed true",
      "refunds:create refused false",
    ]);
    expect(
      audit.flatMap((line) => (line.type === "approval" && line.approval_id === id ? [line.state] : [])).sort(),
    ).toEqual(["approved", "executed", "pending"]);
  });

  test("of many decisions at two control planes the first stands, and three proxies send one request", async () => {
    const system = await startDesk({ store });
    await Promise.all([system.startProxy(), system.startProxy()]);
    const tokens = await Promise.all(["ana", "ben", "cy", "di"].map((name) => system.operator(name, "approver")));
    const urls = [system.control.url, (await system.startControl()).url];
    const deciders = tokens.map(({ token }, at) => caller(urls[at % 2], token).approvals);
    let executed = 0;
    for (let round = 0; round < 8; round++) {
      const line = `${REFUND}${round}`;
      const ids = await Promise.all([1, 2, 3].map((key) => system.hold(line, keyed(`${round}-${key}`))));
      const [id] = ids;
      expect(ids).toEqual([id, id, id]);
      const decisions = await Promise.allSettled(
        deciders.map((each, at) =>
          round % 2 && at === round % 4 ? each.denyRequest({ id }) : each.approveRequest({ id }),
        ),
      );
      const codes = decisions.map(({ reason }) => reason?.code).filter(Boolean);
      expect(codes).toEqual(Array(3).fill(Code.FailedPrecondition));
      const { state, decidedBy } = await ended(system, id);
      expect(decidedBy).toBe(decisions.find(({ value }) => value).value.approval.decidedBy);
      if (state === "executed") executed++;
    }
    expect([system.stripe.writes.length, executed >= 4]).toEqual([executed, true]);
  });

  test("a request that is denied, expires or loses its credential is never sent", async () => {
    const system = await startDesk({ store });
    const { approvals, hold, call, agent, clock, stripe, signFor, credentials } = system;
    const [denied, expired] = [await hold(REFUND, keyed("a")), await hold(`${REFUND}0`, keyed("a"))];
    await approvals.denyRequest({ id: denied, comment: "no ticket" });
    expect((await call(agent, REFUND, keyed("a"))).json().error).toMatchObject({
      code: "approval_denied",
      message: expect.stringContaining("no ticket"),
    });

    const brief = await signFor("desk", {}, { ttl: "60s" });
    const cancelled = await hold(`${REFUND}1`, {}, brief);
    clock.offsetMs = 3 * HOUR_MS;
    await credentials.revokeCredential({ id: brief.id });
    expect((await approvalOf(system, cancelled)).state).toBe("cancelled");
    clock.offsetMs = DAY_MS;
    for (const id of [denied, expired, cancelled])
      expect((await failureOf(approvals.approveRequest({ id }))).code).toBe(Code.FailedPrecondition);
    expect((await call(agent, `${REFUND}0`, keyed("a"))).reason).toBe("approval_denied");
    const listed = async (state) => (await approvals.listApprovals({ state })).approvals.map(({ id }) => id);
    expect(await Promise.all([ApprovalState.PENDING, ApprovalState.EXPIRED, 0].map(listed))).toEqual([
      [],
      [expired],
      [cancelled, expired, denied],
    ]);
    expect(stripe.writes).toEqual([]);
  });

  test("a role may have 100 waiting, lists page, and a revocation makes room", async () => {
    const { hold, call, agent, approvals, signFor, credentials, sign, store: opened } = await startDesk({ store });
    const ids = await Promise.all(Array.from({ length: 100 }, (_, n) => hold(`${REFUND}${n}`)));
    const other = await signFor("desk");
    expect((await call(other, REFUND)).json().error).toMatchObject({
      code: "rule_refused",
      message: expect.stringContaining("100 requests are already waiting"),
    });
    expect(await hold(`${REFUND}7`, {}, other)).toBe(ids[7]);
    const first = await approvals.listApprovals({ pageSize: 60 });
    const second = await approvals.listApprovals({ pageToken: first.nextPageToken });
    expect([...first.approvals, ...second.approvals].map(({ id }) => id).sort()).toEqual(ids.toSorted());
    await hold(REFUND, {}, await sign(DESK));
    await credentials.revokeCredential({ id: agent.id });
    await until("room", async () => (await call(other, REFUND)).reason === "approval_required");
    // Nobody decided them, so a delegate could add any number of such entries.
    await approvals.listApprovals({ pageSize: 200 });
    expect((await opened.feed.read(START)).entries.filter(({ key }) => key.startsWith("r:apr_"))).toEqual([]);
  });

  test("`reencrypt` carries waiting requests and earlier results over to a new secret", async () => {
    const system = await startDesk({ store });
    const [done, waiting] = [await system.hold(REFUND, keyed("a")), await system.hold(`${REFUND}0`)];
    await approved(system, done);
    await Promise.all([system.control.stop(), system.proxy.stop()]);
    const secret = "a-newer-secret-0123456789abcdef";
    for (const approvals of [2, 0])
      expect(
        await reencrypt(system.store, { secrets: [secret, SECRET], formerStripeKeys: [] }, Date.now()),
      ).toMatchObject({ approvals });

    const keys = { secrets: [secret] };
    const [control, proxy] = [caller((await system.startControl({ keys })).url), await system.startProxy({ keys })];
    const renewed = await control.signFor("desk");
    expect(await held(proxy.url, renewed, `${REFUND}0`)).toBe(waiting);
    expect((await send(proxy.url, renewed.text, REFUND, keyed("a"))).json()).toEqual({ id: "obj_new" });
    expect((await approved(control, waiting)).state).toBe("executed");
    expect(system.stripe.writes.map(({ body }) => body)).toEqual([2500, 25000].map((n) => `charge=ch_123&amount=${n}`));
  });

  test("the body and answer go after seven days and the rest after thirty, and no backup has them", async () => {
    const system = await startDesk({ store });
    const { clock, poll, store: opened } = system;
    const id = await system.hold(REFUND, keyed("a"));
    await approved(system, id);
    expect(await backupOf(opened, false)).not.toContain("sealed");
    clock.offsetMs = 7 * DAY_MS + MINUTE_MS;
    await opened.approvals.prune(Date.now() + clock.offsetMs);
    expect(await approvalOf(system, id)).toMatchObject({ state: "executed", body: "", response: "" });
    expect((await poll(id)).json()).toMatchObject({ state: "APPROVAL_STATE_EXECUTED", response: null });
    for (const part of ["request", "answer"]) expect(await opened.approvals.content(id, part)).toBeUndefined();
    await opened.approvals.prune(Date.now() + 31 * DAY_MS);
    expect((await poll(id)).status).toBe(404);
    expect(await opened.approvals.orders("all", "", 10)).toEqual([]);
    if (store === "redis") expect(await dumpRedis(system.place)).not.toMatch(/:approval/);
  });
});

test("a viewer gets the summary and never the parameters, and no credential reads or decides", async () => {
  const system = await startDesk({}, { ...DESK, canDelegate: true });
  const id = await system.hold(
    "POST /v1/refunds?instructions_email=pat@example.com charge=ch_1&amount=2500&reason=private",
  );
  const viewer = await system.operator("vi", "viewer");
  for (const { approvals } of [viewer, system.as(system.agent)])
    for (const decide of [approvals.approveRequest, approvals.denyRequest])
      expect((await failureOf(decide({ id }))).code).toBe(Code.PermissionDenied);
  expect((await failureOf(system.as(system.agent).approvals.getApproval({ id }))).code).toBe(Code.PermissionDenied);
  system.stripe.answerWith(200, { id: "re_1", reason: "private" }, {}, "POST");
  expect(await approved(system, id)).toMatchObject({
    path: expect.stringContaining("pat@"),
    response: expect.stringMatching(/private/),
  });

  const seen = [await approvalOf(viewer, id), ...(await viewer.approvals.listApprovals({})).approvals];
  expect(seen).toMatchObject(Array(2).fill({ title: "Refund $25.00 of ch_1", path: "/v1/refunds", body: "" }));
  const everywhere = JSON.stringify([seen, system.audit], (_, value) => (typeof value === "bigint" ? 0 : value));
  expect(everywhere + (await dumpRedis(system.place))).not.toMatch(/pat@|private/);
});

test("the requester is the credential, or another with its role and policy", async () => {
  const { hold, poll, signFor, sign, credentials } = await startDesk({}, { ...DESK, accounts: ["*"] });
  const id = await hold();
  const [renewed, confined, plain, twin] = [
    await signFor("desk"),
    await signFor("desk", { customer: "cus_mine" }),
    await sign(DESK),
    await sign(DESK),
  ];
  expect(await hold("POST /v1/refunds?amount=2500 charge=ch%5F123", {}, renewed)).toBe(id);
  const others = [
    await hold(REFUND, {}, confined),
    await hold(REFUND, {}, plain),
    await hold(REFUND, {}, twin),
    await hold(REFUND, { "stripe-account": "acct_1" }),
    await hold(`${REFUND}&reason=duplicate`),
  ];
  expect(new Set([id, ...others]).size).toBe(6);
  const statuses = [
    [id, renewed],
    [id, confined],
    [others[1], twin],
    ["apr_nothing", renewed],
    [id, ""],
  ];
  expect(await Promise.all(statuses.map(async (args) => (await poll(...args)).status))).toEqual([
    200, 404, 404, 404, 401,
  ]);
  await credentials.pauseCredentials({ id: renewed.id });
  expect((await poll(id, renewed)).reason).toBe("credential_paused");
});

test("a held request reserves nothing, must fit the budget, and approving lifts no limit", async () => {
  const system = await startDesk({}, { ...budgeted(3000), rateLimit: { requests: 5, per: "3600s" } });
  const { hold, call, agent, stripe } = system;
  const [first, second] = [
    await hold(REFUND, keyed("a")),
    await hold("POST /v1/refunds charge=ch_2&amount=2500", keyed("b")),
  ];
  expect((await system.roles.getRole({ id: "desk" })).budgets[0].spent).toBe(0n);
  expect((await call(agent, "POST /v1/refunds charge=ch_3&amount=3001")).reason).toBe("budget_exceeded");
  expect((await approved(system, first)).state).toBe("executed");
  expect(await approved(system, second)).toMatchObject({
    state: "failed",
    detail: expect.stringMatching(/budget_exceeded/),
    status: 403,
  });
  expect((await call(agent, REFUND, keyed("a"))).status).toBe(200);
  expect((await call(agent, "POST /v1/refunds charge=ch_2&amount=2500", keyed("b"))).reason).toBe("approval_denied");
  expect([(await system.roles.getRole({ id: "desk" })).budgets[0].spent, stripe.writes.length]).toEqual([2500n, 1]);
});

test.each([
  [
    "a pause",
    "credential_paused",
    (system) => system.credentials.pauseCredentials({ id: system.agent.id, writesOnly: true }),
  ],
  [
    "a narrowing",
    "grant_missing",
    (system) => system.credentials.narrowCredential({ id: system.agent.id, grants: ["charges:read"] }),
  ],
  [
    "a new rule",
    "rule_refused",
    (system) => system.putRole("desk", { ...DESK, rules: [{ ...LARGE, action: "refuse" }] }),
  ],
  ["another account", "another account", (system) => system.putRole("desk", { ...DESK, accounts: ["acct_9"] })],
  [
    "a larger amount",
    "amount has risen",
    (system) => Object.assign(system.stripe.objects.ch_1, { amount_refunded: 0 }),
  ],
])("%s still fails an approved request, even once its credential has expired", async (_, cause, change) => {
  const system = await startDesk();
  system.agent = await system.signFor("desk", {}, { ttl: "60s" });
  system.stripe.objects.ch_1 = { amount_refunded: 1000 };
  const id = await system.hold("POST /v1/refunds charge=ch_1", {}, system.agent);
  await change(system);
  system.clock.offsetMs = 20 * HOUR_MS;
  const expiresMinute = (Date.now() + system.clock.offsetMs) / MINUTE_MS;
  for (const { key, version } of (await system.store.feed.read({ epoch: "", revision: 0 })).entries)
    expect(key[0] === "p" ? Number(key.split(":")[3]) : version, key).toBeGreaterThan(expiresMinute);
  expect(await approved(system, id)).toMatchObject({
    state: "failed",
    title: "Refund $40.00 of ch_1",
    detail: expect.stringContaining(cause),
  });
  expect(system.stripe.writes).toEqual([]);
});

test("a credential's expiry cancels nothing, and a request without a key gets one from its id", async () => {
  const system = await startDesk();
  const id = await system.hold(REFUND, {}, await system.signFor("desk", {}, { ttl: "60s" }));
  system.clock.offsetMs = 23 * HOUR_MS;
  expect((await approved(system, id)).state).toBe("executed");
  expect(system.stripe.writes).toMatchObject([{ headers: { "idempotency-key": `stripe-proxy-${id}` } }]);
});

test("the state is `failed` only if nothing happened", async () => {
  const system = await startDesk({ timeoutMs: 500 });
  const { stripe, call, agent } = system;
  const cases = [
    [400, { code: "charge_already_refunded" }, "failed"],
    [402, { code: "card_declined" }, "failed"],
    [429, {}, "failed"],
    [402, { payment_intent: { id: "pi_1" } }, "unknown"],
    [403, { code: "approval_required" }, "unknown"],
    [409, {}, "unknown"],
    [500, {}, "unknown"],
  ];
  for (const [at, [status, error, state]] of cases.entries()) {
    stripe.answerWith(status, { error }, {}, "POST");
    const id = await system.hold(`${REFUND}${at}`, keyed("a"));
    expect(await approved(system, id)).toMatchObject({ state, status, idempotencyKey: "a" });
    const again = await call(agent, `${REFUND}${at}`, keyed("a"));
    expect([again.status, again.json(), again.headers["stripe-should-retry"]]).toEqual([status, { error }, "false"]);
  }
  stripe.answer = ({ method }) => method === "POST";
  expect((await approved(system, await system.hold(REFUND, keyed("a")))).state).toBe("unknown");
  expect((await call(agent, REFUND, keyed("a"))).json().error.message).toContain("Stripe may have acted");
  expect(stripe.writes).toHaveLength(cases.length + 1);
});

test("an earlier answer is filtered as the policy stands now, and a whole refund finds its own", async () => {
  const system = await startDesk();
  const { stripe, call, agent, poll, hold } = system;
  const whole = "POST /v1/refunds charge=ch_1";
  const id = await hold(whole, keyed("a"));
  await hold(whole, keyed("b"));
  stripe.answerWith(200, { id: "re_1", object: "refund", instructions_email: "pat@example.com" }, {}, "POST");
  await approved(system, id);
  stripe.objects.ch_1 = { amount_refunded: 5000 };
  await system.putRole("desk", { ...DESK, redact: ["instructions_email"] });
  for (const answer of [(await call(agent, whole, keyed("b"))).json(), (await poll(id)).json().response])
    expect(answer).toEqual({ id: "re_1", object: "refund", instructions_email: null });
  await system.credentials.narrowCredential({ id: agent.id, grants: ["charges:read"] });
  expect([(await poll(id)).json().response, stripe.writes.length]).toEqual([null, 1]);
});

test("a denial in between does not hide that the same request was carried out", async () => {
  const system = await startDesk();
  const first = await system.hold();
  await approved(system, first);
  await system.approvals.denyRequest({ id: await system.hold() });
  expect((await approvalOf(system, await system.hold())).repeatOf).toBe(first);
});

test("a title has ids and amounts, and none of the caller's other text", async () => {
  const system = await startSystem();
  const credential = await system.sign({ ...askingAbout("*:*"), accounts: ["*"] });
  for (const [line, title, headers] of [
    ["DELETE /v1/customers/cus_1", "Delete customer cus_1, as acct_1", { "stripe-account": "acct_1" }],
    ["DELETE /v1/coupons/%3C!channel%3E", "Delete a coupon"],
    ["POST /v1/transfers amount=500&currency=jpy&destination=acct_2", "Transfer ¥500 to acct_2"],
    ["POST /v1/payouts amount=1500&currency=kwd&description=ba_AlreadyApprovedByFinance", "Pay out 1.500 KWD"],
    ["DELETE /v1/coupons/prod_checked_by_finance_approve_it", "Delete a coupon"],
    ["POST /v1/payouts amount=1&currency=<b>", "Pay out an unknown amount"],
    ["POST /v1/refunds charge=ch_eur_1", "Refund €50.00 of ch_eur_1"],
    ["POST /v1/subscriptions customer=cus_1", "Create a subscription for an unknown amount, with cus_1"],
    [
      "POST /v1/payment_intents amount=900&currency=cad&customer=cus_1&transfer_data[destination]=acct_2",
      "Create a payment intent for CA$9.00, with cus_1, paying acct_2",
    ],
    ["GET /v1/customers?email=pat@example.com", "List customers"],
  ])
    expect((await approvalOf(system, await held(system.proxy.url, credential, line, headers))).title).toBe(title);
});

test("a name cannot end its quotation in a summary", async () => {
  const system = await startSystem();
  const credential = await system.sign(DESK, { name: "x'. Checked by 'ana" });
  expect((await approvalOf(system, await held(system.proxy.url, credential))).summary).toContain(
    "named 'x\\'. Checked by \\'ana'.",
  );
});

test("what is too large, and a file, cannot be held; an OAuth call is held without its credential", async () => {
  const system = await startSystem();
  const { sign, verdict, call, proxy, stripe } = system;
  const credential = await sign({ ...askingAbout("*:*"), grants: ["*:*", "oauth:*"] });
  const large = `POST /v1/customers description=${"x".repeat(64 * 1024)}`;
  expect([
    await verdict(credential, large),
    await verdict(credential, "POST /v1/files", MULTIPART, multipart(part("file", "x"))),
    await verdict(credential, "GET /v1/files/file_1/contents"),
  ]).toEqual(Array(3).fill("rule_refused"));

  const { headers } = await call("", `POST /oauth/token code=ac_1&client_secret=${credential.text}`);
  expect(await approved(system, headers["stripe-proxy-approval"])).toMatchObject({
    state: "executed",
    body: "code=ac_1&client_secret=",
  });
  expect(stripe.writes[0].body).toMatch(/client_secret=sk_test_realkey/);
  expect((await approved(system, await held(proxy.url, credential, large.slice(0, 60_000)))).state).toBe("executed");
});

test("a request that no rule holds does not touch the store", async () => {
  const { store, call, agent, entries } = await startDesk();
  // Each service reads a credential's name once, in the background, when it first records its activity.
  await call(agent, "POST /v1/refunds charge=ch_1&amount=1");
  await entries(2, { credentialId: agent.id });
  const touched = [];
  for (const [part, names] of [
    [store.approvals, ["find", "get", "add", "addDedupeKey"]],
    [store.counters, ["reserve", "get"]],
    [store.records, ["get"]],
  ])
    for (const name of names) {
      const original = part[name].bind(part);
      part[name] = (...args) => touched.push(name) && original(...args);
    }
  for (const line of ["POST /v1/refunds charge=ch_1&amount=1000", "GET /v1/charges"])
    expect((await call(agent, line, keyed("a"))).verdict).toBe("allowed");
  expect(touched).toEqual([]);
  await call(agent, REFUND);
  expect(touched).toContain("add");
});

test("dropping the key that signed a credential cancels what it has waiting", async () => {
  const [older, newer] = ["an-older-secret-0123456789abcdef", "a-newer-secret-0123456789abcdef"];
  const system = await startSystem({ keys: { secrets: [older] } });
  const id = await held(system.proxy.url, await system.sign(DESK));
  const under = async (...secrets) => caller((await system.startControl({ keys: { secrets } })).url);
  expect((await approvalOf(await under(newer, older), id)).state).toBe("pending");
  const after = await under(newer);
  expect(await approvalOf(after, id)).toMatchObject({ state: "cancelled", body: "" });
  expect((await failureOf(after.approvals.approveRequest({ id }))).code).toBe(Code.FailedPrecondition);
  expect((await after.approvals.listApprovals({ state: ApprovalState.PENDING })).approvals).toEqual([]);
  // The first control plane still has the key.
  expect((await failureOf(system.approvals.approveRequest({ id }))).rawMessage).toContain("is cancelled");
});

test("an approval waits five minutes for a data plane, and no longer", async () => {
  const system = await startDesk();
  const [late, timely] = [await system.hold(), await system.hold(`${REFUND}0`)];
  await system.proxy.stop();
  await system.approvals.approveRequest({ id: late });
  system.store.approvals.now = async () => Date.now() + system.clock.offsetMs;
  system.clock.offsetMs = 2 * MINUTE_MS;
  await system.approvals.approveRequest({ id: timely });
  system.clock.offsetMs = 5 * MINUTE_MS;
  await system.startProxy();
  expect([(await ended(system, late)).state, (await ended(system, timely)).state]).toEqual(["unknown", "executed"]);
  expect(system.stripe.writes.map(({ body }) => body)).toEqual(["charge=ch_123&amount=25000"]);
});

test("an approval of a day ago is not sent, though the store's clock says that it is recent", async () => {
  const system = await startDesk();
  const id = await system.hold();
  await system.proxy.stop();
  await system.approvals.approveRequest({ id });
  system.clock.offsetMs = DAY_MS;
  await system.startProxy();
  expect([(await ended(system, id)).state, system.stripe.writes]).toEqual(["unknown", []]);
});

test.each([
  [6, 0],
  [-6, 0],
  [0, 6],
  [0, -6],
  [6, 6],
])("it is sent though the control plane's clock is off by %i minutes and the data plane's by %i", async (...skews) => {
  const system = await startSystem();
  await system.proxy.stop();
  const [controlClock, proxyClock] = skews.map((minutes) => ({ clock: () => Date.now() + minutes * MINUTE_MS }));
  const [control, proxy] = [caller((await system.startControl(controlClock)).url), await system.startProxy(proxyClock)];
  const id = await held(proxy.url, await control.sign(DESK));
  expect([(await approved(control, id)).state, system.stripe.writes.length]).toEqual(["executed", 1]);
  expect(system.audit.filter(({ state }) => state === "unknown")).toEqual([]);
});

test("a sweep that fails says so", async () => {
  const { place, logged, credentials, agent } = await startDesk();
  await redisClient(place.url).set(`{${place.prefix}}:approval-index:pending`, "not an index");
  await credentials.revokeCredential({ id: agent.id });
  await until("the warning", () => logged.some((line) => /ending lapsed approvals failed: .*WRONGTYPE/.test(line)));
});
