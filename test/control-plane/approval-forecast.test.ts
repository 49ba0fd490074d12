// What an approver is told before deciding, and that the decision acts on that.
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { ApprovalState } from "../../services/client/client.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { ASKS, approvalOf, approved, DESK, ended, held, LARGE } from "../support/approvals.ts";
import { STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, startSystem } from "../support/system.ts";

const DAILY = { kind: "refunds", currency: "usd", maxTotal: 30_000, window: "86400s" };
const TWO = { approvers: ["group:finance"], approvals: 2 };

async function start(policy, options = {}) {
  const system = await startSystem(options);
  await system.putRole("desk", policy);
  const agent = await system.signFor("desk");
  const refund = (amount) => `POST /v1/refunds charge=ch_1&amount=${amount}`;
  return { ...system, agent, refund, hold: (amount) => held(system.proxy.url, agent, refund(amount)) };
}

/** As a person does, who looks first. Gives `approved`, or why it was refused. */
async function approveAsShown(who, id, etag = undefined) {
  const asked = { id, etag: etag ?? (await approvalOf(who, id)).etag };
  return who.approvals.approveRequest(asked).then(
    () => "approved",
    ({ code, rawMessage }) => `${Code[code]}: ${rawMessage}`,
  );
}

test.for(STORE_KINDS)("of two requests that do not both fit, one is approved and one waits (%s)", async (store) => {
  const system = await start({ ...DESK, budgets: [DAILY] }, { store });
  const ids = [await system.hold(20_000), await system.hold(21_000)];
  const other = caller((await system.startControl()).url, (await system.operator("ana", "reviewer")).token);
  await system.proxy.stop();
  const shown = await Promise.all(ids.map((id) => approvalOf(system, id)));
  expect(shown[0]).toMatchObject({
    obstacle: "",
    budgets: [],
    otherBudgets: [{ spent: 0n, remaining: 30_000n, spentIfApproved: 20_000n }],
  });

  const [first, second] = ids;
  expect(await approveAsShown(system, first, shown[0].etag)).toBe("approved");
  expect(await approveAsShown(other, second, shown[1].etag)).toMatch(
    /^FailedPrecondition: .*no longer fits .* left after \$200\.00 that is approved and being sent/,
  );
  await system.startProxy();
  await ended(system, first);
  expect(await approveAsShown(system, second)).toMatch(/left, and this request would make it \$410\.00 of \$300\.00/);
  expect([(await approvalOf(system, second)).state, system.stripe.writes.length]).toEqual(["pending", 1]);

  await system.putRole("desk", { ...DESK, budgets: [{ ...DAILY, maxTotal: 41_000 }] });
  expect([await approveAsShown(system, second), (await ended(system, second)).state]).toEqual(["approved", "executed"]);
});

test.for(STORE_KINDS)("of several approvals at one moment, only those that fit are taken (%s)", async (store) => {
  const system = await start({ ...DESK, budgets: [DAILY] }, { store });
  const people = [system, caller((await system.startControl()).url)];
  const shown = [];
  for (let at = 0; at < 6; at++) shown.push(await approvalOf(system, await system.hold(14_000 + at)));
  const answers = await Promise.all(shown.map(({ id, etag }, at) => approveAsShown(people[at % 2], id, etag)));
  expect(answers.filter((answer) => !/no longer fits/.test(answer))).toEqual(["approved", "approved"]);
  for (const [at, { id }] of shown.entries())
    if (answers[at] === "approved") expect((await ended(system, id)).state).toBe("executed");
    else expect((await approvalOf(system, id)).state).toBe("pending");
});

test("a request that is at Stripe counts once, in the budget of its own customer", async () => {
  const system = await start({ ...DESK, budgets: [{ ...DAILY, each: "customer" }] });
  const [first, fits] = [await system.hold(20_000), await system.hold(10_000)];
  const anothers = await held(system.proxy.url, system.agent, "POST /v1/refunds charge=ch_other&amount=30000");
  system.stripe.answer = ({ method }) => method === "POST";
  await approveAsShown(system, first);
  await until("the request", () => system.stripe.writes.length === 1);
  expect(await approvalOf(system, fits)).toMatchObject({ obstacle: "", otherBudgets: [{ spent: 20_000n }] });
  expect(await approvalOf(system, anothers)).toMatchObject({ obstacle: "", otherBudgets: [{ spent: 0n }] });
  system.stripe.server.closeAllConnections();
});

test("whatever is known to refuse a request is shown, and leaves it waiting", async () => {
  const system = await start(DESK);
  const { credentials, agent } = system;
  const id = await system.hold(2500);
  const role = (changes) => () => system.putRole("desk", { ...DESK, ...changes });
  const pause = (writesOnly) => () => credentials.pauseCredentials({ id: agent.id, writesOnly });
  for (const [change, obstacle] of [
    [role({ grants: ["charges:read"], rules: [] }), /no longer has refunds:write/],
    [role({ rules: [{ ...LARGE, action: "refuse" }] }), /The rule 'large refunds' now refuses it/],
    [role({ accounts: ["acct_9"] }), /another account or customer/],
    [role({ cidrs: ["192.0.2.0/24"] }), /role has changed/],
    [role({ budgets: [{ ...DAILY, maxTotal: 2499 }] }), /no longer fits the budget 'refunds up to \$24\.99 a day'/],
    [role({ budgets: [{ ...DAILY, maxPerRequest: 2499 }] }), /budgets of its role have changed/],
    [role({ budgets: [{ operations: ["refunds:create"], maxCount: 0 }] }), /no longer fits/],
    [() => role({})().then(pause(true)), /is paused/],
    [pause(false), /is paused/],
  ]) {
    await change();
    expect(await approvalOf(system, id)).toMatchObject({ obstacle: expect.stringMatching(obstacle) });
    expect(await approveAsShown(system, id)).toMatch(obstacle);
  }
  expect(system.stripe.writes).toEqual([]);
  await credentials.resumeCredentials({ id: agent.id });
  expect([await approveAsShown(system, id), (await ended(system, id)).state]).toEqual(["approved", "executed"]);
});

test("an approval of what has changed since it was shown is not recorded, and the caller learns who is needed", async () => {
  const system = await start({ ...DESK, budgets: [{ ...ASKS, maxTotal: 3000, ...TWO }] });
  const [ana, ben] = await Promise.all(
    ["ana", "ben"].map((name) => system.operator(name, "reviewer", { groups: ["finance"] })),
  );
  const id = await system.hold(2500);
  const { etag } = await approvalOf(system, id);
  await system.call(system.agent, system.refund(500));
  expect((await approvalOf(system, id)).etag).toBe(etag);
  await system.call(system.agent, system.refund(1));
  expect(await approveAsShown(ana, id, etag)).toMatch(/^FailedPrecondition: It has changed .* needs 2 approvals/);
  expect((await system.call(system.agent, `GET /proxy/approvals/${id}`)).json()).toMatchObject({
    approvers: ["group:finance"],
    still_needed: "2 approvals from group:finance",
  });
  expect((await system.call(system.agent, system.refund(2500))).text).toContain("2 approvals from group:finance");

  const seenByBen = (await approvalOf(ben, id)).etag;
  await approveAsShown(ana, id);
  expect(await approveAsShown(ben, id, seenByBen)).toMatch(/already approved by ana/);
  expect(await approveAsShown(ana, id)).toMatch(/under your name already.*still needs 1 more/);
  expect((await approvalOf(system, id)).decisions).toHaveLength(1);
});

test("the second of two people on one token is told who decided, and how", async () => {
  const system = await start(DESK);
  const [first, second] = [await system.hold(2500), await system.hold(2600)];
  const { etag } = await approvalOf(system, first);
  await approved(system, first);
  expect(await approveAsShown(system, first, etag)).toMatch(/approved by admin already.*Stripe carried it out/);
  const deny = () => system.approvals.denyRequest({ id: second, onlyIfPending: true });
  await deny();
  expect((await failureOf(deny())).rawMessage).toMatch(/denied by admin already.*this changed nothing/);
});

test.for(STORE_KINDS)("the oldest comes first on every page, with the number that wait (%s)", async (store) => {
  const system = await start(DESK, { store });
  const ids = [];
  for (let at = 0; at < 5; at++) {
    system.clock.offsetMs = at * 60_000;
    ids.push(await system.hold(2000 + at));
  }
  const asked = { state: ApprovalState.PENDING, oldestFirst: true, pageSize: 2 };
  system.clock.offsetMs = DAY_MS + 30_000;
  const first = await system.approvals.listApprovals(asked);
  const second = await system.approvals.listApprovals({ ...asked, pageToken: first.nextPageToken });
  expect([first, second].map(({ approvals, totalSize }) => [totalSize, ...approvals.map(({ id }) => id)])).toEqual([
    [4, ids[1], ids[2]],
    [4, ids[3], ids[4]],
  ]);
});
