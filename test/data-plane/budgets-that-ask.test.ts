// `over: ask`: what does not fit a budget waits for a person.
import { describe, expect, test, vi } from "vitest";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../services/core/time.ts";
import { ASKS, approvalOf, approved, held, keyed, LARGE } from "../support/approvals.ts";
import { startSystem } from "../support/system.ts";

const REFUSES = { kind: "refunds", currency: "usd", maxTotal: 3000 };
const ASKS_IN_WORDS = "refunds up to $10.00 a day, then ask";

const policy = (...budgets) => ({ grants: ["*:*"], budgets });
const refund = (amount, charge = "ch_1") => `POST /v1/refunds charge=${charge}&amount=${amount}`;

async function start(options = {}) {
  const system = await startSystem(options);
  const hold = (credential, line, headers) => held(system.proxy.url, credential, line, headers);
  const spent = async ({ id }) =>
    (await system.credentials.getCredential({ id })).budgets.map((status) => Number(status.spent));
  return { ...system, hold, spent };
}

test("each way not to fit is held, says why, and is sent once it is approved", async () => {
  const system = await start();
  const cancels = { operations: ["subscriptions:cancel"], maxCount: 0, over: "ask" };
  const transfers = { ...ASKS, kind: "transfers" };
  const rows = [
    [ASKS, refund(1200), /^It now has \$10.00 left, and this request would make it \$12.00 of \$10.00\.$/, 1200],
    [ASKS, "POST /v1/refunds charge=ch_1", /make it \$50.00 of \$10.00/, 5000],
    [{ ...ASKS, maxPerRequest: 100 }, refund(200), /more than it allows at a time\. .* make it \$2.00 of/, 200],
    [cancels, "DELETE /v1/subscriptions/sub_1", /has 0 requests left, .* make it 1 request of 0 requests/, 1],
    [{ ...ASKS, each: "customer" }, refund(1200), /\$10.00 left for this customer/],
    [ASKS, refund(100, "ch_eur"), /^The request is in another currency, so it cannot count in this budget\.$/, 0],
    [transfers, "POST /v1/subscriptions transfer_data[destination]=acct_1", /cannot tell how much/, 0],
    [{ ...ASKS, kind: "payouts", each: "account" }, "POST /v1/payouts amount=1&currency=usd", /which account/],
  ];
  for (const [budget, line, detail, counted] of rows) {
    const credential = await system.sign(policy(budget));
    expect(await system.verdict(credential, line), line).toBe("approval_required");
    expect(await system.spent(credential)).toEqual([0]);
    const id = await system.hold(credential, line);
    expect(await approvalOf(system, id)).toMatchObject({
      rules: [],
      budgets: [{ detail: expect.stringMatching(detail) }],
    });
    expect([(await approved(system, id)).state, system.stripe.writes.length], line).toEqual(["executed", 1]);
    if (counted !== undefined) expect(await system.spent(credential), line).toEqual([counted]);
  }
});

test("a budget that refuses wins, whoever owns it, both when it would be held and when it is sent", async () => {
  const system = await start();
  const childOf = async (above, own) =>
    system.as(await system.sign({ ...policy(...above), canDelegate: true })).sign(policy(...own));
  await system.putRole("asks", policy(ASKS));
  await system.putRole("refuses", policy(REFUSES));
  for (const credential of [
    await system.sign(policy(ASKS, REFUSES)),
    await childOf([REFUSES], [ASKS]),
    await system.signFor("asks", { budgets: [REFUSES] }),
    await system.signFor("refuses", { budgets: [ASKS] }),
  ]) {
    await system.expectVerdicts(credential, [
      [refund(3001), "budget_exceeded"],
      [refund(1, "ch_eur"), "budget_exceeded"],
      [refund(1, "ch_missing"), "budget_exceeded"],
    ]);
    const [first, second] = [await system.hold(credential, refund(2000)), await system.hold(credential, refund(1500))];
    expect((await approved(system, first)).state).toBe("executed");
    expect(await approved(system, second)).toMatchObject({
      state: "failed",
      detail: expect.stringContaining("budget_exceeded"),
    });
    expect(system.stripe.writes).toHaveLength(1);
  }
});

describe.each(["redis", "embedded"])("on %s", (store) => {
  test("a retry gets its own state or answer, even once the budget has room", async () => {
    const system = await start({ store });
    await system.putRole("desk", policy(ASKS));
    const desk = await system.signFor("desk");
    const [waiting, denied, executed] = await Promise.all(
      [1, 2, 3].map((n) => system.hold(desk, refund(2000 + n), keyed(`key ${n}`))),
    );
    await system.approvals.denyRequest({ id: denied });
    await approved(system, executed);
    await system.putRole("desk", policy({ ...ASKS, maxTotal: 100_000 }));

    const retries = await Promise.all([1, 2, 3].map((n) => system.call(desk, refund(2000 + n), keyed(`key ${n}`))));
    expect(retries.map(({ verdict, headers }) => [verdict, headers["stripe-proxy-approval"]])).toEqual([
      ["approval_required", waiting],
      ["approval_denied", denied],
      ["allowed", executed],
    ]);
    expect([system.stripe.writes.length, await system.spent(desk)]).toEqual([1, [2003]]);

    const [reserve, find] = [vi.spyOn(system.store.counters, "reserve"), vi.spyOn(system.store.approvals, "find")];
    expect(await system.verdict(desk, refund(2002), keyed("a new task"))).toBe("allowed");
    expect([reserve.mock.calls.length, find.mock.calls.length]).toEqual([1, 0]);

    vi.spyOn(system.store.approvals, "get").mockResolvedValue(undefined);
    expect(await system.verdict(desk, refund(2001), keyed("key 1")), "its approval is gone").toBe("allowed");
    expect(await system.spent(desk)).toEqual([6006]);
  });
});

test("a retry finds its approval when nothing is left to count", async () => {
  const system = await start();
  const desk = await system.sign(policy({ ...ASKS, kind: "transfers" }));
  const line = "POST /v1/payment_intents/pi_1 amount=9000";
  system.stripe.objects.pi_1 = { transfer_data: { destination: "acct_1" } };
  await system.approvals.denyRequest({ id: await system.hold(desk, line, keyed("once")) });
  system.stripe.objects.pi_1.amount = 9000;
  await system.expectVerdicts(desk, [
    [line, "approval_denied", keyed("once")],
    [line, "allowed", keyed("a new task")],
  ]);
});

test("an approver sees the rule and the budgets, with figures that follow the counter until the decision", async () => {
  const system = await start();
  const desk = await system.sign({ ...policy(ASKS, REFUSES), rules: [{ ...LARGE, amountOver: { usd: 500 } }] });
  const [both, ruleOnly] = [await system.hold(desk, refund(1100)), await system.hold(desk, refund(700))];
  expect((await approvalOf(system, ruleOnly)).budgets).toEqual([]);
  await system.call(desk, refund(400));

  expect(await approvalOf(system, both)).toMatchObject({
    rules: ["large refunds"],
    summary: expect.stringContaining(
      `Held by the rule 'large refunds'. Held by the budget '${ASKS_IN_WORDS}'. It now has $6.00 left, and this request would make it $15.00 of $10.00.`,
    ),
    budgets: [{ budget: { maxTotal: 1000n }, spent: 400n, remaining: 600n, spentIfApproved: 1500n, current: true }],
  });
  expect((await approvalOf(system, ruleOnly)).budgets).toMatchObject([
    { detail: expect.stringMatching(/^It had room when the request was held\. It now has \$6.00 left/) },
  ]);
  expect((await approved(system, both)).budgets).toMatchObject([
    {
      detail: "When the request was held, it had $10.00 left, and the request would have made it $11.00 of $10.00.",
      current: false,
    },
  ]);
  expect((await approvalOf(system, ruleOnly)).budgets).toMatchObject([{ spent: 1500n, remaining: 0n }]);
});

test("a child's copy of its parent's budget is named once, by the fuller counter", async () => {
  const system = await start();
  const parent = await system.sign({ ...policy(ASKS), canDelegate: true });
  const child = await system.as(parent).sign(["refunds:create"]);
  await system.call(parent, refund(300));
  const { budgets } = await approvalOf(system, await system.hold(child, refund(1200)));
  expect(budgets).toMatchObject([{ description: ASKS_IN_WORDS, spent: 300n }]);
});

test("an approved request counts for the caller who sent it, and for no other", async () => {
  const system = await start();
  await system.putRole("desk", policy({ ...ASKS, each: "caller" }));
  const [asker, other] = [await system.signFor("desk"), await system.signFor("desk")];
  const id = await system.hold(asker, refund(1200));
  await system.call(asker, refund(100));
  expect((await approvalOf(system, id)).budgets).toMatchObject([{ spent: 100n, current: true }]);
  await approved(system, id);
  expect([await system.verdict(asker, refund(1)), await system.verdict(other, refund(1))]).toEqual([
    "approval_required",
    "allowed",
  ]);
});

test("`explain` tells what a budget is sure to hold or refuse, and does not call it a rule", async () => {
  const system = await start();
  const { text } = await system.sign(
    policy({ ...ASKS, kind: "payouts" }, { ...ASKS, kind: "transfers" }, { ...REFUSES, kind: "transfers" }),
  );
  const check = (body, path = "/v1/payouts") =>
    system.credentials.checkRequest({ credential: text, method: "POST", path, body });
  expect(await check("amount=1&currency=eur")).toMatchObject({ verdict: "held", rule: "" });
  expect(await check("amount=1000&currency=usd")).toMatchObject({ verdict: "depends" });
  expect(await check("amount=1001&currency=usd")).toMatchObject({ verdict: "held", rule: "" });
  expect(await check("amount=3001&currency=usd", "/v1/transfers")).toMatchObject({
    reason: "budget_exceeded",
    message: expect.stringMatching(/is too small for this request\.$/),
  });

  const { text: both } = await system.sign({
    ...policy({ ...ASKS, kind: "payouts", approvers: ["group:finance"] }),
    rules: [{ name: "payouts", operations: ["payouts:create"], action: "ask" }],
  });
  const payout = { credential: both, method: "POST", path: "/v1/payouts", body: "amount=1001&currency=usd" };
  expect((await system.credentials.checkRequest(payout)).message).toBe(
    "The rule 'payouts' would hold this request until it is approved. It needs 1 approval from group:finance.",
  );
});

test("what a count held is not sent if its amount has risen since", async () => {
  const system = await start();
  const desk = await system.sign(policy({ operations: ["refunds:create"], maxCount: 0, over: "ask" }));
  const id = await system.hold(desk, "POST /v1/refunds charge=ch_1");
  expect((await approvalOf(system, id)).amount).toBe(5000n);
  system.stripe.objects.ch_1 = { amount: 9000, amount_captured: 9000 };
  expect(await approved(system, id)).toMatchObject({
    state: "failed",
    detail: expect.stringMatching(/budget_exceeded.*has risen/),
  });
  expect(system.stripe.writes).toEqual([]);
});

test("what cannot be held is refused by its budget", async () => {
  const system = await start();
  const downloads = { operations: ["files:contents"], maxCount: 0, over: "ask" };
  const desk = await system.sign(policy(ASKS, downloads));
  for (const line of ["GET /v1/files/file_1/contents", `${refund(2000)}&metadata[a]=${"x".repeat(70_000)}`])
    expect(await system.call(desk, line)).toMatchObject({
      reason: "budget_exceeded",
      text: expect.stringMatching(/The budget '.*' asks for approval, but .* cannot be held/),
    });
  expect(system.stripe.writes).toEqual([]);
});

test("a revocation is kept for as long as a request that a budget held can wait", async () => {
  const system = await start();
  const parent = await system.sign({ ...policy(ASKS), canDelegate: true });
  const refusing = policy({ ...ASKS, over: "refuse" });
  const merge = vi.spyOn(system.store.feed, "merge");
  const keptMs = async ({ id }) => {
    await system.credentials.revokeCredential({ id });
    return merge.mock.calls.flat(2).find(({ key }) => key === `r:${id}`).version * MINUTE_MS;
  };
  const ttl = { ttl: "60s" };
  const usual = await keptMs(await system.sign(refusing, ttl));
  for (const credential of [await system.sign(policy(ASKS), ttl), await system.as(parent).sign(refusing, ttl)])
    expect((await keptMs(credential)) - usual).toBeGreaterThan(DAY_MS - HOUR_MS);
});
