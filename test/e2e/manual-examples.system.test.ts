// The manual's examples that need more than a reader's terminal: each is a block that is marked `tested=NAME`.
import { readFileSync } from "node:fs";
import http from "node:http";
import { dirname, join } from "node:path";
import { toJson } from "@bufbuild/protobuf";
import { Command } from "commander";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { findProgram, findPythonWithStripe } from "../../scripts/support/debian.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { readPolicy } from "../../services/cli/input/policy.ts";
import { addSettings } from "../../services/cli/settings/definitions.ts";
import { Settings } from "../../services/cli/settings/settings.ts";
import { ApprovalState } from "../../services/client/client.ts";
import { PII_FIELDS } from "../../services/core/catalog/personal-data.ts";
import { Cidr } from "../../services/core/network/addresses.ts";
import { DESK } from "../support/approvals.ts";
import { runCommand, testIo } from "../support/cli.ts";
import { sdk, send, serve } from "../support/http.ts";
import { example, expectShown } from "../support/manual.ts";
import { agentAt, agentOnStdio, agentOver, NEWEST, PREVIOUS } from "../support/mcp.ts";
import { run, runBinary, spawn, startBinary } from "../support/processes.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS } from "../support/servers.ts";
import { shell } from "../support/shell.ts";
import { startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, STRIPE_KEY, startSystem } from "../support/system.ts";

const policyIn = async (text) => toJson(PolicySchema, await readPolicy(testIo(), { policy: scratchFile(text) }));

test("with a key, `npm start` serves for real, and takes a classic credential", async () => {
  const stripe = await startStripe();
  const env = { STRIPE_SECRET_KEY: "sk_test_example" };
  const server = spawn(
    process.execPath,
    ["--import", "tsx", "scripts/demo/start.ts", ...ANY_PORTS, "--uri", stripe.url, "--data-dir", scratchFolder()],
    { env },
  );
  const credential = (await shell(example("classic-sign"))).trim();
  await send(await server.serviceUrl("data-plane"), credential, "GET /v1/customers");
  expect(stripe.seen[0].headers.authorization).toBe("Bearer sk_test_example");
});

const from = (address) => ({ "x-forwarded-for": address });

test.each([
  [
    "support-desk",
    [
      ...Array(5).fill(["POST /v1/refunds charge=ch_1&amount=10000", "allowed", from("10.0.0.1")]),
      ["POST /v1/refunds charge=ch_1&amount=1", "budget_exceeded", from("10.0.0.1")],
      ["GET /v1/customers", "address_not_allowed"],
    ],
  ],
  [
    "analytics-vendor",
    [
      ["GET /v1/invoices", "allowed"],
      ["GET /v1/charges/search?query=email:'a'", "field_restricted"],
      ["GET /v1/customers", "needs customers:read"],
    ],
  ],
  [
    "agent-policy",
    [
      ["POST /v1/refunds charge=ch_123&amount=2000", "allowed"],
      ["POST /v1/refunds charge=ch_123&amount=1", "budget_exceeded"],
      ["DELETE /v1/subscriptions/sub_other", "customer_not_allowed"],
    ],
  ],
  [
    "one-seller",
    [
      ["GET /v1/balance", "allowed"],
      ["GET /v1/accounts/acct_9", "account_not_allowed"],
      ["POST /v1/payment_intents on_behalf_of=acct_9", "destination_not_allowed"],
    ],
  ],
  [
    "checkout-rules",
    [
      ["DELETE /v1/customers/cus_1", "approval_required"],
      ["POST /v1/checkout/sessions success_url=https://shop.example.com/thanks", "allowed"],
      ["POST /v1/checkout/sessions success_url=https://example.org/", "rule_refused"],
      ["POST /v1/checkout/sessions line_items[0][price_data][unit_amount]=1", "rule_refused"],
      ["POST /v1/payment_intents amount=500", "rule_refused"],
      ["POST /v1/payment_intents/pi_1 application_fee_amount=", "rule_refused"],
      ["POST /v1/payment_intents/pi_1 application_fee_amount=100", "allowed"],
    ],
  ],
])("the policy %s does what the manual says", async (name, rows) => {
  const { expectVerdicts, stripe } = await startSystem({ trustedProxies: [new Cidr("", "127.0.0.1")] });
  stripe.objects.ch_123 = { customer: "cus_123" };
  await expectVerdicts(await policyIn(example(name)), rows);
});

test("the manual's Node and Python programs ask once, and wait for the result", async () => {
  const { sign, proxy, approvals, audit, stripe } = await startSystem();
  const { text } = await sign(DESK);
  const refund = new Function(`${example("poll-in-node")}; return refund`)();
  const { path, env } = findPythonWithStripe();
  const program = `${example("poll-in-python")}
stripe.api_key, stripe.api_base, stripe.max_network_retries = "${text}", "${proxy.url}", 2
print(refund(charge="ch_2", amount=2500)["id"])`;
  const results = Promise.all([
    refund(sdk(proxy.url, text, { maxNetworkRetries: 2 }), { charge: "ch_1", amount: 2500 }),
    run(path, ["-c", program], { env: { ...env, HOME: scratchFolder() } }),
  ]);
  const waiting = await until("both", async () => {
    const found = (await approvals.listApprovals({ state: ApprovalState.PENDING })).approvals;
    return found.length === 2 && found;
  });
  for (const { id } of waiting) await approvals.approveRequest({ id });
  expect(await results).toMatchObject([{ id: "obj_new" }, { stdout: "obj_new\n" }]);
  expect([audit.filter(({ reason }) => reason === "approval_required").length, stripe.writes.length]).toEqual([2, 2]);
});

test("a held refund is announced, and a refused one is logged, as the manual shows", async () => {
  const texts = [];
  const receiver = await serve(
    http.createServer(async (request, response) => {
      texts.push(JSON.parse(Buffer.concat(await request.toArray())).text);
      response.end();
    }),
  );
  const { putRole, signFor, call, stripe, audit } = await startSystem({ notify: { receiver: { url: receiver } } });
  stripe.objects.ch_Acme2 = { amount: 40_000, amount_captured: 40_000 };
  await putRole("returns", DESK);
  const credential = await signFor("returns");
  await call(credential, "POST /v1/refunds charge=ch_Acme2&amount=12000");
  expectShown(example("notification"), await until("the notification", () => texts[0]));

  await call(credential, "DELETE /v1/customers/cus_Acme");
  const line = await until("the line", () => audit.find(({ reason }) => reason === "grant_missing"));
  expect(line).toEqual({
    ...JSON.parse(example("audit-line")),
    time: expect.any(String),
    process: expect.any(String),
    seq: expect.any(Number),
    request_id: expect.stringMatching(/^proxy_/),
    credential_id: credential.id,
    duration_ms: expect.any(Number),
  });
});

test("the agent refunds a little by itself, and waits for more", async () => {
  const { putRole, signFor, proxy, approvals, stripe } = await startSystem({ store: "embedded" });
  await putRole("agent", await policyIn(JSON.stringify(parse(example("agent-role")).roles.agent.policy)));
  const { write, use } = await agentOver(proxy.url, await signFor("agent"));
  const refund = (amount) => write("/v1/refunds", { charge: "ch_Acme2", amount });
  expect((await refund(5000)).verdict).toBe("allowed");
  expect((await refund(45_001)).verdict).toBe("budget_exceeded");
  const { json } = await refund(8000);
  expectShown(example("agent-is-held"), JSON.stringify(json, null, 2));
  const id = json.error.approval_request_id;
  await approvals.approveRequest({ id });
  await until("the result", async () => (await use("stripe_proxy_approval", { id })).json.response);
  expect(stripe.writes.map(({ body }) => new URLSearchParams(body).get("amount"))).toEqual(["5000", "8000"]);
});

test.each([NEWEST, PREVIOUS])("each client's settings connect the official client at %s", async (version) => {
  const { sign, proxy } = await startSystem({ store: "embedded" });
  const { text } = await sign(["balance:read"]);
  const filled = (name) =>
    example(name)
      .replace("http://127.0.0.1:9090", proxy.url)
      .replace("/path/to/credential", scratchFile(text))
      .replace(/\$STRIPE_PROXY_CREDENTIAL|\${(env:STRIPE_PROXY_CREDENTIAL|input:stripe)}/, text);
  const [, url, name, value] = /(http:\S+) --header "(.*): (.*)"/.exec(filled("claude-code"));
  const agents = await Promise.all([
    agentAt({ url, headers: { [name]: value } }, version),
    agentOnStdio(JSON.parse(filled("claude-desktop")).mcpServers.stripe.args, {}, version),
    agentAt(JSON.parse(filled("cursor")).mcpServers.stripe, version),
    agentAt(JSON.parse(filled("vs-code")).servers.stripe, version),
  ]);
  for (const { read } of agents) expect((await read("/v1/balance")).verdict).toBe("allowed");
});

test("a refusal has the headers and the body that the reference shows", async () => {
  const { sign, call } = await startSystem({ store: "embedded" });
  const answer = await call(await sign(["customers:read"]), "POST /v1/refunds charge=ch_1");
  const [head, body] = example("refusal").split("\n\n");
  const [statusLine, ...headers] = head.split("\n").map((line) => line.split(": "));
  expect(statusLine[0]).toContain(` ${answer.status} `);
  for (const [name, value] of headers) expect(answer.headers[name.toLowerCase()], name).toBe(value);
  expect(JSON.parse(answer.text)).toEqual(JSON.parse(body));
});

test("a file is downloaded through the proxy", async () => {
  const { sign, proxy, stripe } = await startSystem({ store: "embedded" });
  stripe.answerWith(200, "id,amount\n", { "content-type": "text/csv" });
  const cwd = scratchFolder();
  const env = { STRIPE_CREDENTIAL: (await sign(["files:contents"])).text };
  await shell(example("download"), { proxyUrl: proxy.url, cwd, env });
  expect(readFileSync(join(cwd, "report.csv"), "utf8")).toBe("id,amount\n");
});

test("roles can share grants through an anchor", async () => {
  const { control, roles } = await startSystem({ store: "embedded" });
  const env = { STRIPE_PROXY_CONTROL_URL: control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  await runCommand(["apply", "-", "--yes"], { env, input: example("anchors") });
  const { role } = await roles.getRole({ id: "clerk" });
  expect(role.policy.grants.toSorted()).toEqual(["charges:read", "customers:read", "refunds:create"]);
});

test("the configuration file loads", async () => {
  const program = new Command();
  addSettings(program);
  const settings = await Settings.load(
    testIo(),
    program.parse(["--config", scratchFile(example("config-file"))], { from: "user" }),
  );
  expect(settings.text("metrics-listen")).toBe("127.0.0.1:9464");
});

test("the list of names is the one that pii hides", () => {
  expect(example("pii-names").trim().split(/\s+/)).toEqual(PII_FIELDS.toSorted());
});

test("the compose file's commands, settings and health checks work as plain processes", async () => {
  const compose = parse(readFileSync("docker-compose.yml", "utf8"), { merge: true });
  const { redis, ...services } = compose.services;
  const [folder, stripe, redisPort] = [scratchFolder(), await startStripe(), await reservePort()];
  await shell(example("compose-secrets").replace("redis:6379", `127.0.0.1:${redisPort}`), {
    cwd: folder,
    env: { STRIPE_SECRET_KEY: STRIPE_KEY },
  });

  /** A service sees only the secrets that it is given, and has its own port in place of its own network. */
  const localised =
    ({ secrets }, port) =>
    (text) =>
      text
        .replaceAll("$$", "$")
        .replace(/\/run\/secrets\/(\w+)/g, (_, name) =>
          secrets.includes(name) ? join(folder, compose.secrets[name].file) : "/not-mounted",
        )
        .replace(/^:/, "127.0.0.1:")
        .replace(/\b(6379|909[01])\b/, port);
  const healthy = ({ healthcheck }, local, env) =>
    until(
      "a health check",
      async () => (await run(healthcheck.test[1], healthcheck.test.slice(2).map(local), { env })).status === 0,
    );

  const [server, client] = [findProgram("redis-server"), findProgram("redis-cli", "redis-server")];
  const redisEnv = { ...server.env, PATH: [dirname(server.path), dirname(client.path), process.env.PATH].join(":") };
  const [shellName, ...redisArgs] = redis.command.map(localised(redis, redisPort));
  spawn(
    shellName,
    redisArgs.map((text) => text.replace("appendonly", "bind 127.0.0.1\nappendonly")),
    { cwd: folder, env: redisEnv },
  );
  await healthy(redis, localised(redis, redisPort), redisEnv);

  const urls = {};
  for (const [name, service] of Object.entries(services)) {
    const port = await reservePort();
    const local = localised(service, port);
    const env = Object.fromEntries(Object.entries(service.environment).map(([key, value]) => [key, local(value)]));
    const child = startBinary([...service.command.map(local), "--uri", stripe.url], { env });
    // Each health check starts Node, so do not poll with it while the service starts.
    await child.waitFor(/listens on/);
    await healthy(service, local);
    expect(child.stderr).not.toContain("warning");
    urls[name] = `http://127.0.0.1:${port}`;
  }
  const { stdout } = await runBinary([
    "sign",
    "--grant",
    "balance:read",
    "--secret-file",
    join(folder, "secrets/proxy_secret"),
    "--control-url",
    urls["control-plane"],
  ]);
  for (const name of ["data-plane-1", "data-plane-2"])
    expect((await send(urls[name], stdout.trim(), "GET /v1/balance")).status).toBe(200);
  expect(services["control-plane"].ports).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
  expect(redis.ports).toBeUndefined();
});
