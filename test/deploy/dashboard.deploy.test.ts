import { readFileSync } from "node:fs";
import http from "node:http";
import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { findProgram } from "../../scripts/support/debian.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { runCommand } from "../support/cli.ts";
import { send, serve } from "../support/http.ts";
import { spawn } from "../support/processes.ts";
import { CLIENT, startProvider } from "../support/provider.ts";
import { certificate, scratchFile, scratchFolder } from "../support/scratch.ts";
import { ownRedis } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { SECRET, STRIPE_KEY } from "../support/system.ts";
import { charge, ENDPOINT_SECRET, postEvent } from "../support/webhooks.ts";
import { CHART, Namespace, valuesFlags } from "./cluster.ts";
import { LocalPods } from "./local-pods.ts";

const DASHBOARD = JSON.parse(readFileSync(`${CHART}/monitoring/dashboard.json`, "utf8"));
const RULES = `${CHART}/monitoring/alerts.yaml`;

/** What the role of production-values.yaml lacks, to give every panel something to show. */
const SUPPORT = {
  policy: { rules: [{ name: "large", operations: ["refunds:create"], amount_over: { usd: 1000 }, action: "ask" }] },
  shadow: { grants: ["charges:read"] },
};

/** Runs ci/production-values.yaml, with a server on loopback for each host that it would call. */
async function startProduction() {
  const namespace = await Namespace.create();
  const pods = new LocalPods(namespace, await startStripe());
  const receiver = await serve(http.createServer((_request, response) => response.end()));
  const [{ cert, key }, port] = [certificate(), await reservePort()];
  await ownRedis([`tls-port ${port}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`, "tls-auth-clients no"]);
  const secrets = {
    "stripe-proxy": { stripe_key: STRIPE_KEY, proxy_secret: SECRET, redis_url: `rediss://127.0.0.1:${port}` },
    redis: { "ca.crt": readFileSync(cert, "utf8") },
    chat: { webhook_url: receiver },
    sso: { client_secret: CLIENT.client_secret },
  };
  for (const [name, data] of Object.entries(secrets)) await namespace.createSecret(name, data);
  const local = {
    roles: { support: SUPPORT },
    controlPlane: { settings: { "oidc-issuer": (await startProvider()).url } },
  };
  const release = (more) => ["stripe-proxy", CHART, ...valuesFlags("production-values.yaml", local, more)];

  async function cli(args, env, input = "") {
    const controlUrl = ["--control-url", pods.running["control-plane"].url];
    const { status, stdout, stderr } = await runCommand([...args, ...controlUrl], { env, input });
    if (status !== 0) throw new Error(stderr);
    return stdout.trim();
  }
  const asAdmin = { STRIPE_PROXY_SECRET: SECRET };

  // As the example says, the admin token stays on until there is an operator.
  const withAdminToken = { controlPlane: { settings: { "no-admin-token": false } }, rolesJob: { token: null } };
  await pods.helm(["install", ...release(withAdminToken)]);
  const token = await cli(["operators", "create", "deployer", "--access", "admin"], asAdmin);
  await namespace.createSecret("deployer", { token });
  await pods.helm(["upgrade", ...release({})]);
  await pods.startService(await namespace.get("deployment", "stripe-proxy-control-plane"));
  await expect(cli(["status"], asAdmin)).rejects.toThrow(/admin.token/);
  return { namespace, pods, receiver, cli: (args, input) => cli(args, { STRIPE_PROXY_ADMIN_TOKEN: token }, input) };
}

/** Scrapes the pods as the Prometheus Operator would for the chart's ServiceMonitor. Returns a way to call its API. */
async function startPrometheus({ namespace, pods }) {
  const { selector, endpoints } = (await namespace.get("servicemonitor", "stripe-proxy")).spec;
  const labels = Object.entries(selector.matchLabels).map((pair) => pair.join("="));
  const [{ metadata, spec }] = (await namespace.get("services", "--selector", labels.join())).items;
  const { targetPort } = spec.ports.find(({ name }) => name === endpoints[0].port);
  const urls = await Promise.all(Object.values(pods.running).map((pod) => pod.urlOf(targetPort)));
  const scraping = {
    job_name: metadata.name,
    honor_labels: endpoints[0].honorLabels,
    static_configs: [
      { targets: urls.map((url) => new URL(url).host), labels: { namespace: namespace.name, service: metadata.name } },
    ],
  };
  const config = {
    global: { scrape_interval: "1s", evaluation_interval: "1s" },
    rule_files: [RULES],
    scrape_configs: [scraping],
  };
  const address = `127.0.0.1:${await reservePort()}`;
  const { path, env } = findProgram("prometheus");
  const files = [`--config.file=${scratchFile(stringify(config))}`, `--storage.tsdb.path=${scratchFolder()}`];
  await spawn(path, [...files, `--web.listen-address=${address}`], { env }).waitFor(/ready to receive web requests/);
  return async (route, parameters = {}) => {
    const { data, error } = await (
      await fetch(`http://${address}/api/v1/${route}?${new URLSearchParams(parameters)}`)
    ).json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data;
  };
}

const fill = (query, variables) =>
  query.replace(/\$(\w+)/g, (_, name) => ({ __rate_interval: "1m", __range: "1h", ...variables })[name]);

test("with the production example, each query of the dashboard and the alerts finds data in a real Prometheus", async () => {
  const production = await startProduction();
  const { pods, cli, receiver } = production;
  const prometheus = await startPrometheus(production);
  const query = async (expression) => (await prometheus("query", { query: expression })).result;
  await cli(["tenants", "put", "default"], ENDPOINT_SECRET);
  await cli(["webhooks", "create", "--role", "support", receiver]);
  const credential = await cli(["sign", "--role", "support"]);

  async function traffic() {
    const call = async (line) => (await send(pods.running["data-plane"].url, credential, line)).verdict;
    const refund = (amount) => call(`POST /v1/refunds charge=ch_1&amount=${amount}`);
    expect([await refund(100), await refund(2500), await call("GET /v1/payouts")]).toEqual([
      "allowed",
      "approval_required",
      "grant_missing",
    ]);
    expect((await postEvent(pods.running["webhook-relay"].url, charge())).status).toBe(200);
    await cli(["revoke", await cli(["sign", "--grant", "balance:read"])]);
  }

  const all = Object.fromEntries(DASHBOARD.templating.list.map(({ name, allValue }) => [name, allValue]));
  const targets = DASHBOARD.panels.flatMap(({ targets = [] }) => targets);
  expect(targets.length).toBeGreaterThan(20);
  /** It has a number, and each label that its legend names. */
  const shows = async ({ expr, legendFormat = "" }) =>
    (await query(fill(expr, all))).some(
      ({ metric, value }) =>
        value[1] !== "NaN" && [...legendFormat.matchAll(/{{(\w+)}}/g)].every(([, label]) => metric[label]),
    );
  async function emptyQueries() {
    await traffic();
    const shown = await Promise.all(targets.map(shows));
    return targets.filter((_, index) => !shown[index]).map(({ expr }) => expr);
  }
  // A gauge may lag by a minute.
  await expect.poll(emptyQueries, { interval: 2000, timeout: 120_000 }).toEqual([]);

  for (const variable of DASHBOARD.templating.list.filter(({ type }) => type === "query")) {
    const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(fill(variable.query, all));
    expect(await prometheus(`label/${label}/values`, { "match[]": selector })).toHaveLength(1);
    for (const { expr } of targets)
      expect(await query(fill(expr, { ...all, [variable.name]: "another" })), expr).toEqual([]);
  }

  const rules = parse(readFileSync(RULES, "utf8")).groups.flatMap((group) => group.rules);
  // Only a fault makes a series with these reasons.
  const selectors = rules.flatMap(({ expr }) => expr.replace(/{reason=~.*?}/, "").match(/stripe_proxy_\w+({.*?})?/g));
  for (const selector of selectors) expect(await query(selector), selector).not.toEqual([]);
  const { groups } = await prometheus("rules");
  expect(groups[0].rules.map(({ health }) => health)).toEqual(rules.map(() => "ok"));
});
