import { readFileSync } from "node:fs";
import https from "node:https";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { sdk, send } from "../support/http.ts";
import { run, runBinary, startBinary, startCluster } from "../support/processes.ts";
import { certificate } from "../support/scratch.ts";
import { ANY_PORTS, startServers } from "../support/servers.ts";
import { ownRedis } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, SECRET, STRIPE_KEY } from "../support/system.ts";

test("the Stripe SDK works with a credential from another process, until a revocation comes through Redis", async () => {
  const { cli, proxies, control, stripe } = await startCluster();
  const credential = (await cli(["sign", "--grant", "customers:read", "--ttl", "1h"])).stdout.trim();
  const client = sdk(proxies[0].url, credential);
  expect((await client.customers.retrieve("cus_1")).id).toBe("cus_1");
  await expect(client.customers.del("cus_1")).rejects.toThrow(Stripe.errors.StripePermissionError);

  expect((await cli(["revoke"], { input: `${credential}\n` })).stdout).toContain("Complete: 1 proxy confirmed.");
  await expect(client.customers.retrieve("cus_1")).rejects.toMatchObject({
    type: "StripeAuthenticationError",
    code: "credential_revoked",
  });
  expect(stripe.seen).toMatchObject([{ headers: { authorization: `Bearer ${STRIPE_KEY}` } }]);

  expect(await Promise.all([proxies[0].stop("SIGTERM"), control.stop("SIGTERM")])).toEqual([0, 0]);
  expect(
    proxies[0].stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).status),
  ).toEqual([200, 403, 401]);
  for (const secret of [credential, STRIPE_KEY, SECRET, ADMIN_TOKEN])
    expect([proxies[0], control].map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain(secret);
});

test("a program's use is learnt over two proxies, and it keeps working once narrowed to that", async () => {
  const { cli, sign, proxies } = await startServers({ proxies: 2 });
  const { text, id } = await sign(["*:*"]);
  const [first, second] = proxies.map(({ url }) => sdk(url, text));
  const program = () =>
    Promise.all([
      first.charges.retrieve("ch_1", { expand: ["customer"] }),
      second.refunds.create({ charge: "ch_1", reverse_transfer: true }),
    ]);
  await program();

  const narrowed = await cli(["narrow", id, "--to-used", "--yes"]);
  expect(narrowed.stdout).toContain("charges:retrieve, customers:retrieve, refunds:create, transfer_reversals:create");
  expect(narrowed.stderr).toContain("it has:     *:*");
  await program();
  for (const client of [first, second])
    await expect(client.charges.list()).rejects.toMatchObject({ code: "grant_missing" });
});

test("both planes serve TLS, and Redis may be behind it too", async () => {
  const { cert, key } = certificate();
  const tlsPort = await reservePort();
  await ownRedis([`tls-port ${tlsPort}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`, "tls-auth-clients no"]);
  const stripe = await startStripe();
  const env = { NODE_EXTRA_CA_CERTS: cert, STRIPE_SECRET_KEY: STRIPE_KEY, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  const flags = [
    ...ANY_PORTS,
    "--uri",
    stripe.url,
    "--redis",
    `rediss://localhost:${tlsPort}`,
    "--cert",
    cert,
    "--key",
    key,
  ];
  const [controlUrl, proxyUrl] = await Promise.all(
    ["control-plane", "data-plane"].map((name) =>
      startBinary([name, ...flags], { env }).waitFor(/listens on (https:\S+)/),
    ),
  );

  const credential = (
    await runBinary(["sign", "--grant", "customers:read", "--control-url", controlUrl], { env })
  ).stdout.trim();
  const client = sdk(proxyUrl, credential, {
    protocol: "https",
    httpAgent: new https.Agent({ ca: readFileSync(cert) }),
  });
  expect((await until("the proxy", () => client.customers.retrieve("cus_1"))).id).toBe("cus_1");
  const health = await run("node_modules/.bin/buf", [
    "curl",
    "--cacert",
    cert,
    "--protocol",
    "grpc",
    `${controlUrl}/grpc.health.v1.Health/Check`,
  ]);
  expect(health.stdout).toContain('"SERVING"');
  await expect(send(controlUrl, undefined, "GET /readyz")).rejects.toThrow();
  expect((await runBinary(["data-plane", ...flags], { env: { STRIPE_SECRET_KEY: STRIPE_KEY } })).stderr).toContain(
    "self-signed certificate",
  );
});

test("metrics count by resource and verdict, and hold no id", async () => {
  const { start, sign } = await startServers({ proxies: 0 });
  const proxy = await start("data-plane", ["--metrics-listen", "127.0.0.1:0"]);
  const { text } = await sign({ grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 0 }] });
  for (const line of ["GET /v1/customers/cus_1", "GET /v1/customers/cus_2", "POST /v1/payouts amount=1&currency=usd"])
    await send(proxy.url, text, line);
  const metrics = await (await fetch(await proxy.serviceUrl("metrics"))).text();

  for (const line of [
    'requests_total{resource="customers",verdict="allowed",reason=""} 2',
    'budget_refusals_total{resource="payouts"} 1',
    "cache_hits_total 2",
    "upstream_seconds_count 2",
    "own_seconds_count 3",
    'feed_age_seconds{service="data-plane"}',
  ])
    expect(metrics).toContain(`stripe_proxy_${line}`);
  expect(metrics).not.toMatch(/cus_|cred_/);
});
