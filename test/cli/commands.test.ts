import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { reservePort } from "../../scripts/support/ports.ts";
import { runCommand, startCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS, startServers } from "../support/servers.ts";
import { flagsFor, newPlace } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, caller, STRIPE_KEY } from "../support/system.ts";

const classic = JSON.parse(readFileSync("test/samples/classic-credentials.json", "utf8"));

test("sign works offline, with flags before or after the command, and reads everything by default", async () => {
  const signed = (mask) => ({
    status: 0,
    stderr: expect.stringMatching(/classic credential that never expires.*\ngrants +customers:read\n/),
    stdout: `${classic.vectors.find((vector) => vector.mask === mask).fourBytes}\n`,
  });
  expect(await runCommand(["--stripekey", classic.stripeKey, "sign", "--input", "64"])).toEqual(signed("64"));
  expect(await runCommand(["sign", `--stripekey=${classic.stripeKey}`])).toEqual({
    ...signed("1"),
    stderr: expect.stringContaining("reads everything"),
  });
});

test("a wrong call ends with 2 and a failure with 1, each in one line that names the cause and shows no secret", async () => {
  const { url } = await startStripe();
  const [key, closed] = [["--stripekey", STRIPE_KEY], `127.0.0.1:${await reservePort()}`];
  const serve = ["serve", "--uri", url, "--data-dir", scratchFolder(), "--control-listen", "127.0.0.1:0"];
  const cases = [
    [2, "no Stripe key was given", serve],
    [2, "publishable key", [...serve, "--stripekey", "pk_test_0123456789"]],
    [2, "at least 16 characters", [...serve, "--secret", "short"]],
    [2, "needs both --cert and --key", [...serve, ...key, "--cert", "package.json"]],
    [2, "needs Redis", ["webhook-relay", ...key]],
    [2, "Did you mean 'customers:read'?", ["sign", ...key, "--grant", "costumers:read"]],
    [2, "--customer: customer has no value", ["sign", "--grant", "*:read", "--customer", ""]],
    [2, "Did you mean revoke?", ["revok"]],
    [2, "a value that has spaces in quotes. See `stripe-proxy sign --help`", ["sign", "--ttl", "1", "day"]],
    [2, "unknown option '--secrte'", ["list", "--secrte=0123456789"]],
    [1, "there is no store in Redis", ["backup", ...flagsFor(newPlace())]],
    [2, "unknown command '[hidden]'", [STRIPE_KEY]],
    [1, "the port is in use", [...serve, ...key, "--listen", url.slice(7)]],
    [
      1,
      `Redis at ${closed}: connect ECONNREFUSED`,
      ["data-plane", ...key, ...ANY_PORTS, "--uri", url, "--redis", `redis://:0123456789@${closed}`],
    ],
    [1, "no control plane answers", ["list", ...key, "--control-url", `http://${closed}`]],
    [1, "there is no store in", ["backup", "--data-dir", scratchFolder()]],
  ];
  for (const [status, cause, args] of cases) {
    const result = await runCommand(args);
    expect(result, cause).toEqual({ status, stdout: "", stderr: expect.stringMatching(/^stripe-proxy: .*\n$/) });
    expect(result.stderr).toContain(cause);
    expect(result.stderr).not.toContain("0123456789");
  }
});

test("the admin token is derived from the Stripe key alone, and an open control plane without TLS warns", async () => {
  const env = { STRIPE_SECRET_KEY: STRIPE_KEY };
  const server = startCommand(
    [
      "serve",
      "--listen",
      "127.0.0.1:0",
      "--control-listen",
      "0.0.0.0:0",
      "--uri",
      (await startStripe()).url,
      "--data-dir",
      scratchFolder(),
    ],
    { env },
  );
  const url = `http://127.0.0.1:${await server.waitFor(/control-plane listens on \S+:(\d+)/)}`;
  expect(server.stderr).toContain("open beyond loopback without TLS");
  const token = (await runCommand(["admin-token"], { env })).stdout.trim();
  expect((await caller(url, token).sign(["*:read"])).text).toMatch(/^sk_test_proxy1/);
  expect(await runCommand(["list", "--control-url", url, "--stripekey", "sk_test_other"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("does not accept the admin token"),
  });
});

test("decode says so when it cannot show what was spent", async () => {
  const [{ sign }, { cli }] = [await startServers(), await startServers()];
  const { text } = await sign({ grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 1 }] });
  expect(await cli(["decode", text])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/spent cannot be shown.*no record/),
  });
});

test("every restriction can be given by flag, and is shown with money in its currency", async () => {
  const { cli, proxies } = await startServers({ place: newPlace("embedded") });
  const flags =
    "--grant refunds:create --account platform --destination none --customer cus_mine --budget kind=refunds,currency=USD,max_total=50000,window=1d --budget kind=payouts,currency=jpy,max_per_request=500 --rate-limit 100/m --cidr 127.0.0.1 --redact pii --stamp team=a --can-delegate --ttl 7d";
  const { credential, info } = JSON.parse(
    (await cli(["sign", "--json", "--name", "a\x1b[2J\nb", ...flags.split(" ")])).stdout,
  );
  await send(proxies[0].url, credential, "POST /v1/refunds charge=ch_mine&amount=1250");

  const decoded = (await cli(["decode", "-"], { input: credential })).stdout;
  expect(decoded.replace(/^(created|last used).*\n/gm, "")).toBe(`id            ${info.id}
name          a\\u001b[2J\\u000ab
state         active
tenant        default
signed by     admin
expires       in 7 days
grants        refunds:create
accounts      platform
destinations  none
customer      cus_mine
budget        refunds up to $500.00 a day; spent $12.50, and more is available in 1 day
budget        payouts up to ¥500 at a time; spent ¥0
rate limit    100 requests a minute
addresses     127.0.0.1
redacts       pii
stamps        team=a
can delegate  yes
`);
  expect((await cli(["list"])).stdout).toMatch(
    /^ID +NAME +TENANT +STATE +EXPIRES +LAST USED +GRANTS\ncred_\w+ +a\\u001b\S+ +default +active +in 7 days .*\n$/,
  );
  expect(JSON.parse((await cli(["list", "--unused-for", "30d", "--json"])).stdout).credentials).toEqual([]);
  expect(
    (
      await cli([
        "explain",
        "POST",
        "/v1/refunds",
        "--body",
        "charge=ch_1&reverse_transfer=true",
        "--credential",
        credential,
      ])
    ).stdout,
  ).toMatch(/needs +refunds:write, transfer_reversals:write\nverdict +refused: grant_missing/);
});

test("narrow --to-used refuses without usage, and asks first on a terminal", async () => {
  const { cli, sign, proxies, credentials, controlUrl } = await startServers({ place: newPlace("embedded") });
  const [unused, refused, accepted] = await Promise.all([1, 2, 3].map(() => sign(["*:read"])));
  for (const { text } of [refused, accepted]) await send(proxies[0].url, text, "GET /v1/balance");

  async function answerOnTerminal({ id }, answer) {
    const args = ["narrow", id, "--to-used", "--control-url", controlUrl, "--admin-token", ADMIN_TOKEN];
    const terminal = startCommand(args, { terminal: true });
    await terminal.waitFor(/it keeps: +balance:retrieve[\s\S]*\[y\/N\]/);
    terminal.stdin.write(`${answer}\n`);
    await terminal.waitFor(/nothing was changed|Narrowed/);
  }
  const [withoutUsage, withoutTerminal] = await Promise.all([
    cli(["narrow", unused.id, "--to-used", "--yes"]),
    cli(["narrow", refused.id, "--to-used"]),
    answerOnTerminal(refused, "n"),
    answerOnTerminal(accepted, "y"),
  ]);

  expect(withoutUsage).toMatchObject({ status: 1, stderr: expect.stringContaining("has no usage") });
  expect(withoutTerminal).toMatchObject({ status: 2, stderr: expect.stringContaining("--yes") });
  const grantsOf = async ({ id }) => (await credentials.getCredential({ id })).info.policy.grants.join();
  expect(await Promise.all([unused, refused, accepted].map(grantsOf))).toEqual([
    "*:read",
    "*:read",
    "balance:retrieve",
  ]);
  expect((await cli(["usage", accepted.id])).stdout).toMatch(
    /balance:retrieve +1 +0 .*\n\nSuggested grants: balance:retrieve\n\nUSED FROM.*\n127.0.0.1 .*\n$/,
  );
});

test("tenants and subscriptions are managed from the command line", async () => {
  const { cli, sign } = await startServers({ proxies: 0 });
  expect(
    (await cli(["tenants", "put", "acme", "--file", scratchFile("\ufeffsk_live_acme1234\r\nwhsec_a\r\n")])).stdout,
  ).toContain("a live key that ends in 1234");
  expect((await cli(["tenants", "list"])).stdout).toMatch(/acme +live +…1234 +1 /);

  const { id } = await sign(["*:read"], { tenant: "acme" });
  expect((await cli(["webhooks", "create", id, "http://127.0.0.1:1/hook", "--event", "charge.*"])).stdout).toMatch(
    /^whsec_\w+\n$/,
  );
  const [subscription] = JSON.parse((await cli(["webhooks", "list", "--json"])).stdout).subscriptions;
  expect(subscription).toMatchObject({ credentialId: id, eventTypes: ["charge.*"] });
  expect((await cli(["webhooks", "retry", `${subscription.id}.evt_1`])).stderr).toContain("no delivery");
  for (const args of [
    ["webhooks", "delete", subscription.id],
    ["revoke", "--tenant", "acme"],
    ["tenants", "delete", "acme"],
  ])
    expect((await cli(args)).status).toBe(0);
  expect((await cli(["sign", "--tenant", "acme", "--grant", "*:read"])).stderr).toContain("no tenant 'acme'");
});

test("grants and explain need no server", async () => {
  expect((await runCommand(["grants", "sensitive:*"])).stdout).toMatch(/^GRANT.*(\n.*\(sensitive\))+\n$/);
  expect((await runCommand(["grants", "login"])).stdout).toMatch(
    /accounts:create_login_link +POST \/v1\/accounts\/\{\}\/login_links \(sensitive\)/,
  );
  expect(
    JSON.parse((await runCommand(["explain", "GET", "/v1/charges?expand[]=data.customer", "--json"])).stdout)
      .requiredGrants,
  ).toEqual(["charges:read", "customers:read"]);
});

test("runs at the same time each keep to their own variables, folder and streams", async () => {
  const runs = ["first", "second"].map(async (name) => {
    const { controlUrl, roles } = await startServers({ proxies: 0 });
    const cwd = dirname(scratchFile(`roles: { ${name}: { policy: { grants: [charges:read] } } }`, "roles.yaml"));
    writeFileSync(join(cwd, "token"), ADMIN_TOKEN);
    const env = { STRIPE_PROXY_CONTROL_URL: controlUrl, STRIPE_PROXY_ADMIN_TOKEN_FILE: "token" };
    const { stdout } = await runCommand(["apply", ".", "--yes"], { env, cwd });
    return [stdout.match(/first|second/g), (await roles.listRoles({})).roles.map(({ id }) => id)].flat();
  });
  expect(await Promise.all(runs)).toEqual([
    ["first", "first"],
    ["second", "second"],
  ]);
});
