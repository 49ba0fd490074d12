// A fleet of the real release 2 is replaced one process at a time, as docs/upgrading.md says, while the SDK keeps calling.
import { setTimeout as sleep } from "node:timers/promises";
import { Code } from "@connectrpc/connect";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { version } from "../../services/cli/version.ts";
import { approved, LARGE } from "../support/approvals.ts";
import { runCommand } from "../support/cli.ts";
import { sdk } from "../support/http.ts";
import { ANY_PORTS, runBinary, startBinary } from "../support/processes.ts";
import { buildRelease2, hasRelease2 } from "../support/release-2.ts";
import { scratchFile } from "../support/scratch.ts";
import { ageEpoch, flagsFor, newPlace } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, caller, failureOf, SECRET, STRIPE_KEY } from "../support/system.ts";

const ENV = { STRIPE_SECRET_KEY: STRIPE_KEY, STRIPE_PROXY_SECRET: SECRET, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
const FLEET = ["control-plane", "control-plane", "data-plane", "data-plane"];
const STRIPE_LATENCY_MS = 50;
const PAYOUT_BUDGET = 1_000_000;
const payouts = (maxTotal) => ({
  grants: ["payouts:create"],
  budgets: [{ kind: "payouts", currency: "usd", maxTotal }],
});
const ROLES = {
  reports: { grants: ["balance:read"] },
  payer: payouts(PAYOUT_BUDGET),
  desk: { grants: ["refunds:create"], rules: [LARGE] },
};
const NEW_POLICY = { grants: ["*:*"], budgets: [{ operations: ["customers:delete"], maxCount: 0 }] };

const release2 = buildRelease2();

/** The processes, behind a load balancer that takes turns among those that are ready. */
class Fleet {
  place = newPlace();
  #serving = [];
  #turns = { "control-plane": 0, "data-plane": 0 };

  constructor(readonly stripe) {}

  /** The shutdown delay lasts until `stop` ends it, so that a slow machine cannot make it too short. */
  async start(service, release = {}) {
    const flags = [...ANY_PORTS, "--uri", this.stripe.url, "--shutdown-delay", "1h", ...flagsFor(this.place)];
    const child = startBinary([service, ...flags], { ...release, env: ENV });
    const member = { service, child, url: await child.serviceUrl(service) };
    this.#serving.push(member);
    return member;
  }

  async stop(member, traffic) {
    member.child.signal("SIGTERM");
    await until("its readiness probe to fail", async () => (await fetch(`${member.url}/readyz`)).status === 503);
    await traffic.flow();
    this.#serving = this.#serving.filter((each) => each !== member);
    await traffic.flow();
    expect(await member.child.stop("SIGINT"), member.child.stderr).toBe(0);
  }

  urls = (service) => this.#serving.filter((each) => each.service === service).map(({ url }) => url);

  next(service) {
    const urls = this.urls(service);
    return urls[this.#turns[service]++ % urls.length];
  }

  get admin() {
    return caller(this.next("control-plane"));
  }
}

/** The SDK does not retry here, so that no failure is hidden. */
const verdictOf = (call) =>
  call.then(
    () => "allowed",
    (error) => error.headers?.["stripe-proxy-reason"] ?? error.message,
  );

const payOut = (url, { text }, amount, idempotencyKey = undefined) =>
  verdictOf(
    sdk(url, text).payouts.create(
      { amount, currency: "usd" },
      { idempotencyKey: idempotencyKey ?? crypto.randomUUID() },
    ),
  );

/** Each refund differs, or it would join the approval of an earlier one. */
const refund = (url, { text }, idempotencyKey) =>
  sdk(url, text).refunds.create({ charge: "ch_1", amount: 2500, metadata: { idempotencyKey } }, { idempotencyKey });

async function hold(url, credential, key) {
  const { headers, message } = await failureOf(refund(url, credential, key));
  expect(headers?.["stripe-proxy-reason"], message).toBe("approval_required");
  return headers["stripe-proxy-approval"];
}

/** A client for each kind of work, each of which begins again as soon as it has ended. */
function startTraffic(work) {
  const counts = Object.fromEntries(Object.keys(work).map((name) => [name, 0]));
  const failures = [];
  let isSending = true;
  const clients = Object.entries(work).map(async ([name, once]) => {
    for (; isSending; counts[name]++)
      await once(`${name}-${counts[name]}`).catch((error) => failures.push(`${name}: ${error}`));
  });
  async function end() {
    isSending = false;
    await Promise.all(clients);
    return { counts, failures };
  }
  onTestFinished(end);
  return {
    end,
    /** Waits until each client has ended the work that it is in. */
    async flow() {
      const before = { ...counts };
      await until("more traffic", () => Object.keys(counts).every((name) => counts[name] > before[name]));
    },
  };
}

test.skipIf(!hasRelease2)(
  "a fleet of release 2 is upgraded under load with no request failed or sent twice, and no limit lost",
  { timeout: 240_000 },
  async ({ annotate }) => {
    const stripe = await startStripe();
    stripe.answer = () => sleep(STRIPE_LATENCY_MS, false);
    const fleet = new Fleet(stripe);
    const old = await Promise.all(FLEET.map((service) => fleet.start(service, release2)));
    await ageEpoch(fleet.place);
    for (const [id, policy] of Object.entries(ROLES)) await fleet.admin.putRole(id, policy);
    const [reports, payer, desk] = await Promise.all(Object.keys(ROLES).map((role) => fleet.admin.signFor(role)));
    const proxy = () => fleet.next("data-plane");

    /** The idempotency key of each write that must reach Stripe once. */
    const written = [];
    async function approveAndRetry(id, key) {
      expect((await approved(fleet.admin, id)).state).toBe("executed");
      await refund(proxy(), desk, key);
      written.push(key);
    }
    const traffic = startTraffic({
      reads: () => sdk(proxy(), reports.text).balance.retrieve(),
      async writes(key) {
        expect(await payOut(proxy(), payer, 1, key)).toBe("allowed");
        written.push(key);
      },
      holds: async (key) => approveAndRetry(await hold(proxy(), desk, key), key),
    });

    /** What is made before the roll and after each of its steps, and must hold from then on. */
    const made = [];
    async function makeLimits() {
      const key = `step-${made.length}`;
      const [spender, revoked] = [await fleet.admin.sign(payouts(100)), await fleet.admin.signFor("payer")];
      expect(await payOut(proxy(), spender, 60, `${key}-payout`)).toBe("allowed");
      written.push(`${key}-payout`);
      expect((await fleet.admin.credentials.revokeCredential({ id: revoked.id })).propagation.complete).toBe(true);
      made.push({ key, spender, revoked, approvalId: await hold(proxy(), desk, key) });
    }
    async function expectLimitsAt(url) {
      for (const { key, spender, revoked, approvalId } of made)
        expect([await payOut(url, spender, 41), await payOut(url, revoked, 1), await hold(url, desk, key)]).toEqual([
          "budget_exceeded",
          "credential_revoked",
          approvalId,
        ]);
    }
    const useWhatIsNew = (admin) => [
      admin.sign(NEW_POLICY),
      admin.putRole("trial", ["*:*"], { shadow: { grants: ["*:read"] } }),
    ];

    await makeLimits();
    const backup = await runBinary(["backup", ...flagsFor(fleet.place)], release2);
    expect(backup).toMatchObject({ status: 0, stdout: expect.stringContaining(payer.id) });
    const roles = scratchFile("roles: { reports: { policy: { grants: [balance:read] } } }", "roles.yaml");
    expect(await runCommand(["apply", "--dry-run", roles, "--control-url", old[0].url], { env: ENV })).toMatchObject({
      status: 0,
    });

    const replacements = [];
    for (const member of old) {
      replacements.push(await fleet.start(member.service));
      for (const { code, message } of await Promise.all(useWhatIsNew(caller(replacements[0].url)).map(failureOf)))
        expect([code, message]).toEqual([Code.FailedPrecondition, expect.stringMatching(/needs release 3.* \S+:2 /)]);
      await fleet.stop(member, traffic);
      await makeLimits();
      for (const url of fleet.urls("data-plane")) await expectLimitsAt(url);
    }

    const { proxies } = await fleet.admin.status.getStatus({});
    expect(proxies).toMatchObject(FLEET.map(() => ({ id: expect.stringMatching(/:3$/), version, current: true })));
    const [limited] = await Promise.all(useWhatIsNew(fleet.admin));
    expect(await verdictOf(sdk(proxy(), limited.text).customers.del("cus_1"))).toBe("budget_exceeded");

    const { counts, failures } = await traffic.end();
    expect(failures).toEqual([]);
    for (const { key, approvalId } of made) await approveAndRetry(approvalId, key);
    expect(stripe.writes.map(({ headers }) => headers["idempotency-key"]).sort()).toEqual(written.sort());
    expect(stripe.seen.filter(({ path }) => path === "/v1/balance")).toHaveLength(counts.reads);
    // Each budget has exactly what is left of it.
    for (const [credential, left] of [
      [payer, PAYOUT_BUDGET - counts.writes],
      ...made.map(({ spender }) => [spender, 40]),
    ])
      expect([await payOut(proxy(), credential, left + 1), await payOut(proxy(), credential, left)]).toEqual([
        "budget_exceeded",
        "allowed",
      ]);
    for (const { child } of [...old, ...replacements]) expect(child.stderr).not.toContain("unexpected error");
    await annotate(`${counts.reads} reads, ${counts.writes} writes under a budget, ${counts.holds} held and approved`);
  },
);
