import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Code } from "@connectrpc/connect";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { roleAuthenticator } from "../../services/client/client.ts";
import { runCommand, startCommand } from "../support/cli.ts";
import { sdk } from "../support/http.ts";
import { startTrusting } from "../support/identity.ts";
import { SUBJECT } from "../support/issuer.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { ADMIN_TOKEN, failureOf } from "../support/system.ts";

const addressOf = ({ url }) => ({ host: "127.0.0.1", port: Number(new URL(url).port) });

test("the real SDK works across an expiry and a restart, with one exchange for many calls", async () => {
  const { issuer, control, proxy, credentials, startControl, verdict } = await startTrusting({
    role: { maxTtl: "8s" },
  });
  const tokenFile = scratchFile(await issuer.token());
  const authenticator = roleAuthenticator({ controlUrl: control.url, role: "billing", tokenFile });
  const current = async (request = { headers: {} }) => {
    await authenticator(request);
    return request.headers.Authorization.slice("Bearer ".length);
  };
  const stripe = sdk(proxy.url, "", { authenticator });
  await Promise.all([1, 2, 3].map(() => stripe.customers.list()));
  expect((await credentials.listCredentials({ exchanged: true })).credentials).toHaveLength(1);

  const [first, halfwayMs] = [await current(), Date.now() + 4100];
  await control.stop();
  // Unlike `until`, this fails if a call does.
  const callUntil = async (isDone) => {
    for (; !(await isDone()); await sleep(20)) await stripe.customers.list();
  };
  await callUntil(() => Date.now() >= halfwayMs);
  expect(await current()).toBe(first);

  await issuer.rotate("ES256");
  writeFileSync(tokenFile, await issuer.token());
  await startControl({ listen: addressOf(control) });
  await callUntil(async () => (await verdict(first, "GET /v1/customers")) === "credential_expired");
  expect((await stripe.customers.list()).object).toBe("list");
});

test("the authenticator takes a token or a function, and a refusal fails the SDK's call", async () => {
  const { issuer, control, proxy, stripe } = await startTrusting();
  const list = (options, httpClient = undefined) =>
    sdk(proxy.url, "", {
      httpClient,
      authenticator: roleAuthenticator({ controlUrl: control.url, role: "billing", ...options }),
    }).customers.list();
  for (const token of [await issuer.token(), () => issuer.token()]) expect((await list({ token })).object).toBe("list");
  for (const httpClient of [Stripe.createNodeHttpClient(), Stripe.createFetchHttpClient()])
    expect(await failureOf(list({ token: await issuer.token({ aud: "vault" }) }, httpClient))).toMatchObject({
      type: "StripeConnectionError",
      detail: { code: Code.Unauthenticated },
    });
  expect((await failureOf(list({ tokenFile: join(scratchFolder(), "none") }))).detail.code).toBe("ENOENT");
  for (const wrapped of [`"${await issuer.token()}"`, `TOKEN=${await issuer.token()}\n`])
    expect((await failureOf(list({ tokenFile: scratchFile(wrapped) }))).detail.message).toContain("no quotes, NAME=");
  expect((await failureOf(list({ token: () => new Promise(() => {}) }))).detail.message).toContain("got no token");
  expect(stripe.seen).toHaveLength(2);
  for (const options of [{}, { token: "a", tokenFile: "b" }]) expect(() => list(options)).toThrow("either");
});

test("login prints a credential with no secret at hand, and commands show it and the failure", async () => {
  const { issuer, control, verdict, entries } = await startTrusting();
  const env = { STRIPE_PROXY_CONTROL_URL: control.url };
  const login = (more, options) => runCommand(["login", "--role", "billing", ...more], { env, ...options });
  const [good, wrong, notToken, none, noPermission] = await Promise.all([
    login(["--token-file", scratchFile(`${await issuer.token()}\n`)]),
    login(["--token-file", "-"], { input: await issuer.token({ aud: "vault" }) }),
    login(["--token-file", scratchFile("sk_live_secret")]),
    login([]),
    login([], { env: { ...env, GITHUB_ACTIONS: "true" } }),
  ]);
  expect(await verdict(good.stdout.trim(), "GET /v1/customers")).toBe("allowed");
  expect(wrong).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("audit log has the cause") });
  expect(notToken.stderr).toMatch(/^(?!.*sk_live).*not a JWT/s);
  expect(none).toMatchObject({ status: 2, stderr: expect.stringContaining("Give --token-file") });
  expect(noPermission.stderr).toContain("id-token: write");

  await entries(1, { operation: "ExchangeToken" });
  const admin = (...args) => runCommand(args, { env: { ...env, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN } });
  const [why, usual, exchanged] = await Promise.all([
    admin("activity", "--operation", "ExchangeToken"),
    admin("list"),
    admin("list", "--exchanged"),
  ]);
  expect(why.stdout).toMatch(/billing +tried to exchange a workload's token .*refused /);
  expect([usual.stdout, usual.stderr]).toEqual(["", expect.stringContaining("add --exchanged")]);
  expect(exchanged.stdout).toContain(SUBJECT.slice(0, 20));
});

test("login --write keeps a working credential in a private file, through a restart", async () => {
  const { issuer, control, verdict, startControl } = await startTrusting();
  const folder = scratchFolder();
  const file = join(folder, "credential");
  const args = ["login", "--role", "billing", "--token-file", scratchFile(await issuer.token()), "--ttl", "4s"];
  const env = { STRIPE_PROXY_CONTROL_URL: control.url };
  const nowhere = await runCommand([...args, "--write", join(args[4], "file")], { env });
  expect([nowhere.status, nowhere.stderr]).toEqual([2, expect.stringMatching(/cannot write .*ENOTDIR/)]);

  const link = join(scratchFolder(), "link");
  symlinkSync(args[4], link);
  expect((await runCommand([...args.with(4, link), "--write", args[4]], { env })).stderr).toContain(
    "that it can read again",
  );

  const login = startCommand([...args, "--write", file], { env });
  await until("the file", () => existsSync(file));
  const [first, { ino }] = [readFileSync(file, "utf8"), statSync(file)];
  await control.stop();
  await login.waitFor(/was not renewed/);
  await startControl({ listen: addressOf(control) });
  await until("another credential", () => readFileSync(file, "utf8") !== first);
  expect(await verdict(readFileSync(file, "utf8"), "GET /v1/customers")).toBe("allowed");
  expect([statSync(file).mode & 0o777, statSync(file).ino === ino]).toEqual([0o600, false]);
  expect(await login.stop("SIGTERM")).toBe(0);
  expect([readdirSync(folder), login.stdout, login.stderr.includes(first)]).toEqual([["credential"], "", false]);
});

test("apply shows a new trust as wider, and export gives trusts back as they were written", async () => {
  const { issuer, control } = await startTrusting();
  const env = { STRIPE_PROXY_CONTROL_URL: control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  const file = scratchFile(
    `roles:
  billing:
    policy: { grants: [customers:read] }
    trusts:
      - issuer: https://token.actions.githubusercontent.com
        audience: stripe-proxy
        claims: { repository_id: 0123456, environment: "true" }
        jwks: '${JSON.stringify({ keys: issuer.keys() }, null, 1).replaceAll("\n", "")}'`,
    "roles.yaml",
  );
  const { stdout } = await runCommand(["apply", file, "--yes"], { env });
  expect(stdout).toMatch(/trusts: - http:.*sub=system.* \[narrows]\n.*work until they expire/);
  expect(stdout).toMatch(/trusts: \+ https:.*repository_id=0123456, keys \w+ \[widens]/);
  const exported = scratchFile((await runCommand(["roles", "export"], { env })).stdout, "roles.yaml");
  const plans = await Promise.all([file, exported].map((path) => runCommand(["apply", path, "--dry-run"], { env })));
  for (const plan of plans) expect(plan.stdout + plan.stderr).toContain("No changes");
});
