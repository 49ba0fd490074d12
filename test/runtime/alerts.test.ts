import { PassThrough } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { parse, stringify } from "yaml";
import { until } from "../../scripts/support/child.ts";
import { findProgram } from "../../scripts/support/debian.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { Metrics } from "../../services/runtime/recording/metrics.ts";
import { approved, DESK, held } from "../support/approvals.ts";
import { startLink } from "../support/link.ts";
import { example } from "../support/manual.ts";
import { run } from "../support/processes.ts";
import { scratchFile } from "../support/scratch.ts";
import { newPlace, redisClient } from "../support/stores.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const RULES = example("alerts");
/** No first event sets these off: they need seconds or minutes of trouble. */
const GRADUAL = ["FeedIsAging", "ProxyIsSlow"];

async function scrape(url) {
  const lines = (await (await fetch(url)).text()).matchAll(/^(stripe_proxy_.*) (\S+)$/gm);
  return new Map([...lines].map(([, series, value]) => [series, value]));
}

test("by promtool, the manual's alerts are quiet at first, and fire at the very first event", async () => {
  const promtool = findProgram("promtool", "prometheus");
  const audit = new AuditLog(new PassThrough().destroy(), () => {});
  const metrics = new Metrics(audit);
  const server = await metrics.serve({ host: "127.0.0.1", port: 0 }, () => true);
  onTestFinished(() => server.stop(0));
  const direct = newPlace();
  const link = await startLink(direct.url);
  const system = await startSystem({ metrics, place: { ...direct, url: link.url }, maxStalenessMs: 2000 });
  const { sign, call, credentials, stripe, store } = system;
  await system.startRelay();
  const credential = await sign({ grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 0 }] });
  const before = await until("a quiet moment", async () => {
    const series = await scrape(server.url);
    return series.get('stripe_proxy_serving{service="data-plane"}') === "1" && series;
  });

  stripe.answerWith(500, { error: {} }, {}, "POST");
  await approved(system, await held(system.proxy.url, await sign(DESK)));
  stripe.answer = (_call, response) => reply(response, 401, { error: { type: "invalid_request_error" } });
  for (const [line, reason] of [
    ["GET /v1/balance", "upstream_key_rejected"],
    ["POST /v1/payouts amount=1&currency=usd", "budget_exceeded"],
  ])
    await until(reason, async () => (await call(credential, line)).reason === reason);
  audit.write({ type: "request" });
  await system.entries(1, { operation: "payouts:create" });
  await redisClient().del(await redisClient().keys(`{${direct.prefix}}:*`));
  await until("the loss", () => store.feed.losses > 0);
  await call(credential, "POST /v1/customers");
  await system.entries(1, { type: "gap" });
  await store.feed.read({ epoch: "", revision: 0 }, { processId: "never confirms", ttlMs: 60_000 });
  await credentials.revokeCredential({ id: credential.id });
  link.cut();
  const after = await until("the proxy and the relay to stop", async () => {
    const series = !system.proxy.ready() && (await scrape(server.url));
    return series?.get("stripe_proxy_webhook_delivering") === "0" && series;
  });

  const names = parse(RULES).groups[0].rules.map(({ alert }) => alert);
  const firing = (time, alerts) => ({
    expr: 'count by (alertname) (ALERTS{alertstate="firing",alertname!="FeedIsAging"}) > bool 0',
    eval_time: time,
    exp_samples: alerts.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 })),
  });
  const rules = scratchFile(RULES, "rules.yml");
  const input_series = [...after].map(([series, value]) => ({
    series,
    values: [...Array(3).fill(before.get(series) ?? "_"), ...Array(4).fill(value)].join(" "),
  }));
  const promql_expr_test = [
    firing("2m", []),
    firing(
      "5m",
      names.filter((name) => !GRADUAL.includes(name)),
    ),
  ];
  const tests = scratchFile(
    stringify({ rule_files: [rules], tests: [{ interval: "1m", input_series, promql_expr_test }] }),
  );
  for (const args of [
    ["check", "rules", rules],
    ["test", "rules", tests],
  ]) {
    const { status, stdout, stderr } = await run(promtool.path, args, { env: promtool.env });
    expect(status, stdout + stderr).toBe(0);
  }
});
