// Beside the real release 2, on one Redis.
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { isStandingLease } from "../../services/core/state/kinds/standing-lease.ts";
import { START } from "../../services/store/ports/scan.ts";
import { ASKS, approved, DESK, ended, held, keyed, REFUND } from "../support/approvals.ts";
import { doctor } from "../support/doctor.ts";
import { send } from "../support/http.ts";
import { startIssuer } from "../support/issuer.ts";
import { agentAt } from "../support/mcp.ts";
import { ANY_PORTS, runBinary, startBinary } from "../support/processes.ts";
import { buildRelease2, hasRelease2 } from "../support/release-2.ts";
import { person, startSso } from "../support/sso.ts";
import { backupOf, flagsFor, newPlace } from "../support/stores.ts";
import { objectFor } from "../support/stripe.ts";
import { ADMIN_TOKEN, caller, failureOf, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";
import { charge, eventOf, idsOf, postEvent, startRelaySystem, subscribe } from "../support/webhooks.ts";

describe.skipIf(!hasRelease2)("beside release 2", () => {
  const release2 = buildRelease2();

  async function startOld(service, { stripe, place }) {
    const env = { STRIPE_SECRET_KEY: STRIPE_KEY, STRIPE_PROXY_SECRET: SECRET, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
    const args = [service, ...ANY_PORTS, "--uri", stripe.url, ...flagsFor(place)];
    return startBinary(args, { ...release2, env }).serviceUrl(service);
  }

  test("each release's proxy follows the other's changes, and both count in one budget", async () => {
    const system = await startSystem();
    const [oldProxy, oldControl] = await Promise.all(
      ["data-plane", "control-plane"].map((service) => startOld(service, system)),
    );
    const policy = { grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 100 }] };

    for (const [role, admin] of Object.entries({ ours: system, theirs: caller(oldControl) })) {
      await admin.putRole(role, policy);
      const { id, text } = await admin.signFor(role);
      async function verdicts(line) {
        const old = await send(oldProxy, text, line);
        return [old.verdict, (await system.call(text, line)).verdict];
      }
      expect(await verdicts("POST /v1/payouts amount=60&currency=usd")).toEqual(["allowed", "budget_exceeded"]);
      await admin.credentials.pauseCredentials({ role });
      expect(await verdicts("GET /v1/balance")).toEqual(["credential_paused", "credential_paused"]);
      await admin.credentials.resumeCredentials({ role });
      expect(await verdicts("GET /v1/balance")).toEqual(["allowed", "allowed"]);
      const { propagation } = await admin.credentials.revokeCredential({ id });
      expect(propagation).toMatchObject({ complete: true, confirmedProxies: 2 });
      expect(await verdicts("GET /v1/balance")).toEqual(["credential_revoked", "credential_revoked"]);
    }
    expect(system.stripe.writes).toHaveLength(2);

    // Each release reads the activity and usage that both have written.
    for (const reader of [system, caller(oldControl)]) {
      expect(await reader.entries(4, { operation: "payouts:create" })).toHaveLength(4);
      expect(await reader.entries(2, { operation: "RevokeCredential" })).toHaveLength(2);
      const { operations } = await until("both proxies' usage", async () => {
        const usage = await reader.credentials.getUsage({ role: "ours" });
        return usage.operations[0]?.allowedCount === 2n && usage;
      });
      expect(operations.map(({ operation }) => operation)).toEqual(["balance:retrieve", "payouts:create"]);
    }
    expect(await system.entries(2, { kind: "payouts", minAmount: 60n })).toHaveLength(2);

    // Each release reads the other's presence, and `doctor` claims nothing of a process that reports less.
    const { proxies } = await caller(oldControl).status.getStatus({});
    expect(proxies.map(({ current }) => current)).toEqual([true, true, true, true]);
    expect(await doctor({ ...system, proxy: { url: oldProxy } })).toMatchObject({
      processes: expect.stringMatching(/^warning: .*runs release 2/),
      secret: expect.stringMatching(/^skipped: Not known of the (control|data)-plane/),
      "key:default": expect.stringMatching(/^ok/),
    });
    expect(await doctor({ ...system, control: { url: oldControl } })).toMatchObject({
      processes: expect.stringMatching(/^skipped: This control plane runs an older release/),
      "look_ups:default": expect.stringMatching(/^ok/),
    });

    const input = await backupOf(system.store);
    expect(await runBinary(["restore", ...flagsFor(newPlace())], { ...release2, input })).toMatchObject({ status: 0 });
  });

  test("its proxy that starts while a role has serve_when_stale refuses that role, and serves the others", async () => {
    const system = await startSystem();
    await system.putRole("checkout", ["balance:read"], { serveWhenStale: true });
    await system.putRole("reports", ["balance:read"]);
    const credentials = [await system.signFor("checkout"), await system.signFor("reports")];
    await until("a standing lease", async () => (await system.store.feed.read(START)).entries.some(isStandingLease));
    const oldProxy = await startOld("data-plane", system);
    const answers = await Promise.all(credentials.map(({ text }) => send(oldProxy, text, "GET /v1/balance")));
    expect(answers.map(({ verdict }) => verdict)).toEqual(["store_unavailable", "allowed"]);
    expect((await fetch(`${oldProxy}/readyz`)).status).toBe(200);
  });

  test("its control plane takes no session of single sign-on, stops new ones, and is named for its admin token", async () => {
    const sso = await startSso({ u1: person("ana", "platform") }, { flags: ["--no-admin-token"] });
    const ana = await sso.signIn("u1");
    const old = await startOld("control-plane", sso);
    expect((await failureOf(caller(old, ana.token).operators.listOperators({}))).code).toBe(Code.Unauthenticated);
    expect((await sso.signIn("u1")).problem).toMatch(/needs release 3, and the control-plane \S+:2 could not read it/);
    expect((await ana.status.checkDeployment({})).checks.find(({ name }) => name === "admin_token")).toMatchObject({
      result: "problem",
      detail: expect.stringMatching(/still works on the control-plane \S+:2\./),
    });
  });

  test("a request that its proxy held is approved here, and sent once", async () => {
    const system = await startSystem();
    const oldProxy = await startOld("data-plane", system);
    const { text } = await system.sign({ grants: ["*:*"], rules: [{ operations: ["refunds:create"], action: "ask" }] });
    const { headers } = await send(oldProxy, text, REFUND, keyed("once"));
    expect(await approved(system, headers["stripe-proxy-approval"])).toMatchObject({ state: "executed" });
    for (const url of [oldProxy, system.proxy.url])
      expect((await send(url, text, REFUND, keyed("once"))).status).toBe(200);
    expect(system.stripe.writes).toHaveLength(1);
  });

  test("it decides and sends what was held here, and reads a denial that was made here", async () => {
    const system = await startSystem();
    const credential = await system.sign(DESK);
    const [denied, sent] = await Promise.all([1, 2].map((n) => held(system.proxy.url, credential, `${REFUND}${n}`)));
    await system.approvals.denyRequest({ id: denied });
    await system.proxy.stop();
    const [, oldControl] = await Promise.all(["data-plane", "control-plane"].map((name) => startOld(name, system)));
    const old = caller(oldControl);
    expect([(await ended(old, denied)).state, (await approved(old, sent)).state]).toEqual(["denied", "executed"]);
    expect(system.stripe.writes).toHaveLength(1);
  });

  test("started later, it can approve nothing that was held under a budget that asks, or for named approvers", async () => {
    const system = await startSystem();
    await system.putRole("desk", { ...DESK, budgets: [{ ...ASKS, maxTotal: 2000, maxPerRequest: 1500 }] });
    const credential = await system.signFor("desk");
    const line = (amount) => `POST /v1/refunds charge=ch_1&amount=${amount}`;
    // The second fits the budget, and only the rule holds it.
    const ids = await Promise.all([2500, 1200].map((amount) => held(system.proxy.url, credential, line(amount))));
    await system.putRole("two", { ...DESK, rules: [{ ...DESK.rules[0], approvals: 2 }] });
    ids.push(await held(system.proxy.url, await system.signFor("two")));
    const reviewer = await system.operator("ana", "reviewer");
    const url = await startOld("control-plane", system);
    const old = caller(url);
    await expect(caller(url, reviewer.token).status.getStatus({})).rejects.toThrow(/unauthenticated/);
    await expect(system.operator("ben", "viewer", { groups: ["finance"] })).rejects.toThrow(/failed_precondition/);
    for (const id of ids) await expect(old.approvals.approveRequest({ id })).rejects.toThrow(/is cancelled/);
    for (const id of ids) expect((await ended(system, id)).state).toBe("cancelled");
    expect(system.stripe.writes).toEqual([]);
  });

  test("started later, it exchanges no token of a person who signs in over MCP, and approves nothing of theirs", async () => {
    const [system, issuer] = await Promise.all([startSystem({ publicUrl: "https://example.com" }), startIssuer()]);
    await system.putRole("support", DESK, { trusts: [issuer.trust({ mcp: true })] });
    const token = await issuer.token();
    const ana = await agentAt({
      url: `${system.proxy.url}/mcp/support`,
      headers: { authorization: `Bearer ${token}` },
    });
    const id = (await ana.write("/v1/refunds", { charge: "ch_1", amount: 2500 })).json.error.approval_request_id;
    const old = caller(await startOld("control-plane", system));
    await expect(old.credentials.exchangeToken({ role: "support", token })).rejects.toThrow(/unauthenticated/);
    await expect(old.approvals.approveRequest({ id })).rejects.toThrow(/is cancelled/);
    expect((await ana.read("/v1/charges")).verdict).toBe("allowed");
    expect(system.stripe.writes).toEqual([]);
  });

  test("a payment that one release left in doubt is retried at the other for free", async () => {
    const system = await startSystem();
    const proxies = [await startOld("data-plane", system), system.proxy.url];
    system.stripe.answerWith(500, { error: {} }, {}, "POST");
    for (const key of ["old first", "new first"]) {
      const budgets = [{ kind: "payouts", currency: "usd", maxTotal: 100 }];
      const { text } = await system.sign({ grants: ["*:*"], budgets });
      for (const url of proxies)
        expect((await send(url, text, "POST /v1/payouts amount=60&currency=usd", keyed(key))).verdict).toBe("allowed");
      proxies.reverse();
    }
  });

  test("an event that both releases' relays receive is delivered once", async () => {
    const system = await startRelaySystem();
    const receiver = await subscribe(system, ["charges:read"]);
    const relays = [await startOld("webhook-relay", system), system.relay.url];
    const events = [charge(), charge()];
    for (const event of events)
      for (const url of relays.reverse()) expect((await postEvent(url, event)).status).toBe(200);
    await until(
      "both deliveries",
      async () => (await system.deliveries({ state: DeliveryState.DELIVERED })).length === 2,
    );
    expect(idsOf(receiver.events)).toEqual(idsOf(events));

    // Release 2 serves the subscription alone too, though it records its maker.
    await system.relay.stop();
    expect((await postEvent(relays[0], charge())).status).toBe(200);
    await until("release 2's delivery", () => receiver.events.length === 3);
    expect((await system.webhooks.listSubscriptions({})).warnings).toEqual([]);

    // It takes up a retry of what this release withheld on arrival, and withholds it again.
    const [relay, unreadable] = [await system.startRelay(), eventOf("invoice.paid", objectFor("in_mine"))];
    expect((await postEvent(relay.url, unreadable)).status).toBe(200);
    await relay.stop();
    const expectedState = DeliveryState.WITHHELD;
    await system.webhooks.retryDelivery({ id: `${receiver.id}.${unreadable.id}`, expectedState });
    await system.settled();
    expect(await system.deliveries({ state: expectedState })).toMatchObject([
      { attempts: 1, description: "Withheld. The subscriber may not read it." },
    ]);
    expect(receiver.attempts).toBe(3);
  });

  const NEW_POLICIES = [
    { grants: ["*:*", "sensitive:*"] },
    { accounts: ["connected"] },
    { filePurposes: ["finance_report_run"] },
    { budgets: [{ kind: "credits", currency: "usd", maxTotal: 0 }] },
    { budgets: [{ kind: "refunds", currency: "usd", maxTotal: 1, resets: "month" }] },
    { budgets: [{ operations: ["customers:delete"], maxCount: 0 }] },
    { rules: [{ operations: ["customers:update"], onlyParameters: ["email"], action: "refuse" }] },
    { rules: [{ operations: ["refunds:create"], action: "ask", approvals: 1 }] },
  ].map((policy) => ({ grants: ["*:*"], ...policy }));
  const TRUST = { issuer: "http://127.0.0.1:1", audience: "stripe-proxy", subject: "ana" };
  const NEW_ROLES = [
    ...NEW_POLICIES.map((policy) => [policy]),
    [["*:*"], { shadow: { grants: ["*:read"] } }],
    [["*:*"], { serveWhenStale: true }],
    [["*:*"], { trusts: [{ ...TRUST, mcp: true }] }],
    [["*:*"], { trusts: [{ ...TRUST, audienceClaim: "client_id" }] }],
  ];

  test("what is new is not stored while it runs, and if it starts later, it refuses that and serves the rest", async () => {
    const system = await startSystem();
    const ofRoles = [];
    for (const [index, [policy, more]] of NEW_ROLES.entries()) {
      await system.putRole(`new-${index}`, policy, more);
      ofRoles.push(await system.signFor(`new-${index}`));
    }
    const signed = await Promise.all(NEW_POLICIES.map((policy) => system.sign({ ...policy, canDelegate: true })));
    // Its own policy has nothing new, but it draws on its parent's budget.
    const child = await system.as(signed[4]).sign({ budgets: [{ kind: "refunds", currency: "usd", maxTotal: 1 }] });
    await system.putRole("old", ["*:*"]);
    const ordinary = [await system.sign(["*:*"]), await system.signFor("old")];

    const oldProxy = await startOld("data-plane", system);
    // A change that was planned and then refused is not recorded as made.
    await failureOf(system.putRole("old", ["*:*"], { shadow: { grants: ["*:read"] } }));
    expect(await system.entries(1, { operation: "PutRole", verdict: "refused" })).toMatchObject([{ changes: [] }]);
    const verdicts = (all) =>
      Promise.all(all.map(async ({ text }) => (await send(oldProxy, text, "GET /v1/balance")).verdict));
    expect(new Set(await verdicts([...signed, child]))).toEqual(new Set(["credential_invalid"]));
    expect(new Set(await verdicts(ofRoles))).toEqual(new Set(["store_unavailable"]));
    expect(await verdicts(ordinary)).toEqual(["allowed", "allowed"]);

    const attempts = [
      ...NEW_POLICIES.map((policy) => system.sign(policy)),
      ...NEW_ROLES.map(([policy, more]) => system.putRole("old", policy, more)),
      system.credentials.narrowCredential({ id: ordinary[0].id, grants: ["sensitive:*"] }),
    ];
    for (const { code, message } of await Promise.all(attempts.map(failureOf)))
      expect([code, message]).toEqual([
        Code.FailedPrecondition,
        expect.stringMatching(/release 3, and the data-plane \S+:2 /),
      ]);
    expect(await verdicts([...ordinary, await system.sign(["*:read"])])).toEqual(["allowed", "allowed", "allowed"]);
  });
});
