import { PassThrough } from "node:stream";
import { expect, onTestFinished, test, vi } from "vitest";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { Metrics } from "../../services/runtime/recording/metrics.ts";
import { UNEXPIRED } from "../../services/store/ports/records.ts";
import { newPlace, openStore } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const DAY_MS = 86_400_000;
const REFUNDS = { kind: "refunds", currency: "usd", maxTotal: 10_000, window: "86400s" };

async function startMetrics() {
  const metrics = new Metrics(new AuditLog(new PassThrough(), () => {}));
  const server = await metrics.serve({ host: "127.0.0.1", port: 0 }, () => true);
  onTestFinished(() => server.stop(0));
  /** One metric's values, by their labels' values. */
  async function scrape(name) {
    const lines = (await (await fetch(server.url)).text()).matchAll(
      RegExp(`^stripe_proxy_${name}(\\S*) (\\S+)$`, "gm"),
    );
    return Object.fromEntries(
      [...lines].map(([, labels, value]) => [
        [...labels.matchAll(/"(.*?)"/g)].map(([, each]) => each).join(" "),
        +value,
      ]),
    );
  }
  return { metrics, scrape };
}

/** Moves the services' clock on, so that the next round is due, until the gauge has these values. */
const expectGauge = ({ clock }, read, wanted) =>
  vi.waitFor(
    async () => {
      clock.offsetMs += 10_000;
      expect(await read()).toEqual(wanted);
    },
    { timeout: 20_000, interval: 200 },
  );

test.each(["redis", "embedded"])(
  "on %s, the metrics say who is refused, what is spent and what expires",
  async (store) => {
    const { metrics, scrape } = await startMetrics();
    const system = await startSystem({ store, metrics });
    const { putRole, sign, signFor, call, credentials, clock } = system;
    const budgets = [
      REFUNDS,
      { ...REFUNDS, maxTotal: 5000, over: "ask" },
      { ...REFUNDS, window: null, resets: "month", maxTotal: 4000, each: "customer" },
      { ...REFUNDS, kind: "payouts", window: null },
      { ...REFUNDS, kind: "transfers", maxTotal: null, maxPerRequest: 1 },
      { operations: ["refunds:create", "customers:delete"], maxCount: 8, window: "3600s" },
    ];
    await putRole("desk", { grants: ["refunds:create"], budgets });
    const desk = await signFor("desk");
    for (const line of ["charge=ch_1&amount=1000", "charge=ch_other&amount=3000"])
      await call(desk, `POST /v1/refunds ${line}`);
    await call(desk, "GET /v1/balance");
    const [soon, revoked, late] = await Promise.all(
      [13, 13, 15, 13].map((days) => sign(["*:read"], { ttl: `${days * 86_400}s` })),
    );
    for (const credential of [soon, revoked, late]) await call(credential, "GET /v1/balance");
    await credentials.revokeCredential({ id: revoked.id });

    expect(await scrape("role_requests_total")).toEqual({ "desk allowed": 2, "desk refused": 1 });
    await expectGauge(system, () => scrape("budget_used_ratio"), {
      "desk refunds:usd:1d": 0.4,
      "desk refunds:usd:1d:ask": 0.8,
      "desk refunds:usd:month:customer": 0.75,
      "desk payouts:usd:total": 0,
      "desk customers:delete+refunds:create:requests:1h": 0.25,
    });
    await system.roles.deleteRole({ id: "desk" });
    await expectGauge(system, () => scrape("budget_used_ratio"), {});
    for (const [days, count] of [
      [0, 1],
      [2, 2],
      [8, 0],
    ]) {
      clock.offsetMs = days * DAY_MS;
      await expectGauge(system, () => scrape("credentials_expiring"), { "": count });
    }
  },
);

test("a gauge of the store has no value before it is read, nor once that is over a minute ago", async () => {
  const { metrics, scrape } = await startMetrics();
  expect(await scrape("credentials_expiring")).toEqual({});
  for (const [agoMs, wanted] of [
    [50_000, { "": 3 }],
    [61_000, {}],
  ]) {
    const then = vi.spyOn(performance, "now").mockReturnValueOnce(performance.now() - agoMs);
    metrics.credentialsExpiring.set([{ labels: {}, value: 3 }]);
    then.mockRestore();
    expect(await scrape("credentials_expiring")).toEqual(wanted);
  }
});

test("requests are counted for the 200 busiest roles by name, and a role that gets busy takes a place", async () => {
  const { metrics, scrape } = await startMetrics();
  const add = (role, times) => {
    for (let n = 0; n < times; n++) metrics.roleRequests.add(role, "allowed");
  };
  for (let n = 0; n < 203; n++) add(`role-${n}`, n < 3 ? 1 : n + 10);
  add("other", 1000);
  const first = await scrape("role_requests_total");
  expect([Object.keys(first).length, first["other allowed"], first["role-3 allowed"]]).toEqual([402, 1003, 13]);
  add("role-0", 50);
  add("role-1", 14);
  const second = await scrape("role_requests_total");
  expect([Object.keys(second).length, second["other allowed"], second["role-0 allowed"]]).toEqual([402, 1017, 50]);
  expect(second).not.toHaveProperty("role-3 allowed");
});

test("the budgets of the 200 busiest roles are named, and `other` has the fullest of the rest", async () => {
  const { metrics, scrape } = await startMetrics();
  const system = await startSystem({ store: "embedded", metrics });
  await system.putRole("other", { grants: ["refunds:create"], budgets: [REFUNDS] });
  const ids = Array.from({ length: 202 }, (_, n) => `role-${n}`);
  await Promise.all(ids.map((id) => system.putRole(id, { grants: ["refunds:create"], budgets: [REFUNDS] })));
  for (const [id, amount] of [
    ["role-201", 1000],
    ["other", 5000],
  ])
    await system.call(await system.signFor(id), `POST /v1/refunds charge=ch_1&amount=${amount}`);
  const read = async () => {
    const ratios = await scrape("budget_used_ratio");
    return [Object.keys(ratios).length, ratios["role-201 refunds:usd:1d"], ratios["other refunds:usd:1d"]];
  };
  await expectGauge(system, read, [201, 0.1, 0.5]);
});

test.each(["redis", "embedded"])(
  "%s lists each expiring record once over several pages, and no exchanged one",
  async (kind) => {
    const { records } = await openStore(newPlace(kind));
    const startMs = Date.now() + DAY_MS;
    const all = Array.from({ length: 1200 }, (_, n) => ({
      id: `cred_${n}`,
      order: `1:cred_${n}`,
      tags: n % 100 === 50 ? [] : [UNEXPIRED],
      counters: [],
      expireTimeMs: startMs + Math.floor(n / 7),
      keepUntilMs: 0,
    }));
    await Promise.all(all.map((record) => records.put(record)));
    const pages = [];
    for await (const orders of records.expiring(startMs, startMs + 170)) pages.push(orders);
    const wanted = all.slice(7, 171 * 7).filter(({ tags }) => tags.length > 0);
    expect([pages.length, pages.flat().sort()]).toEqual([3, wanted.map(({ order }) => order).sort()]);
  },
);
