import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { toJson } from "@bufbuild/protobuf";
import { Command } from "commander";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { findProgram } from "../../scripts/support/debian.ts";
import { freePort } from "../../scripts/support/redis-process.ts";
import { readPolicy } from "../../services/cli/input/policy.ts";
import { addSettings, Settings } from "../../services/cli/settings.ts";
import { Cidr } from "../../services/core/addresses.ts";
import { PII_FIELDS } from "../../services/core/catalog/personal-data.ts";
import { send } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { ANY_PORTS, run, runBinary, spawn, startBinary } from "../support/processes.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { ownRedis } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { ADMIN_TOKEN, STRIPE_KEY, startSystem } from "../support/system.ts";

test("the demo tells its story and keeps serving; its hints and the README's example work against it", async () => {
  const demo = spawn(process.execPath, ["--import", "tsx", "scripts/demo/start.ts", ...ANY_PORTS], { detached: true });
  try {
    await demo.waitFor(/Still serving/);
    expect(
      [...demo.stdout.matchAll(/ > .* (allowed|grant_missing|credential_revoked)\n/g)]
        .map(([, outcome]) => outcome)
        .join(),
    ).toBe("allowed,allowed,grant_missing,allowed,grant_missing,credential_revoked");
    const hints = demo.stdout.slice(demo.stdout.indexOf("  curl "), demo.stdout.indexOf("Still serving"));
    expect(await shell(hints)).toMatch(/"description":"A".*"name": "try-it".*try-it +default +active/s);

    const [proxyUrl, controlUrl] = hints.match(/http:\/\/[\d.:]+/g);
    expect(await shell(example("README.md", "While it runs", "sh"), { proxyUrl, controlUrl })).toMatch(
      /"object":"list".*refunds:write.*Complete: 1 proxy.*credential_revoked/s,
    );
  } finally {
    process.kill(-demo.process.pid, "SIGTERM");
  }
  expect(await demo.exited).toBe(0);
});

test("with a key, the same command serves for real", async () => {
  const stripe = await startStripe();
  const env = { STRIPE_SECRET_KEY: "sk_test_example" };
  const server = spawn(
    process.execPath,
    ["--import", "tsx", "scripts/demo/start.ts", ...ANY_PORTS, "--uri", stripe.url, "--data-dir", scratchFolder()],
    { env },
  );
  const credential = (await shell(example("docs/moving-from-coreos.md", "# Moving", "sh"))).trim();
  await send(await server.serviceUrl("data-plane"), credential, "GET /v1/customers");
  expect(stripe.seen[0].headers.authorization).toBe("Bearer sk_test_example");
});

test("the examples of buf curl, tenants, webhooks and moving a store run", async () => {
  const { control, sign } = await startSystem();
  const embedded = await startSystem({ store: "embedded" });
  await embedded.sign(["*:read"]);
  const env = {
    STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN,
    ENDPOINT_SECRET: "whsec_a",
    CREDENTIAL_ID: (await sign(["*:read"])).id,
    DATA_DIR: embedded.place.folder,
    REDIS_URL: (await ownRedis()).url,
  };
  const output = (page, heading) => shell(example(`docs/${page}.md`, heading, "sh"), { controlUrl: control.url, env });
  expect(await output("rpc", "## buf curl")).toMatch(/GetUsage.*"credential": "sk_test_proxy1/s);
  expect(await output("operating", "## Tenants")).toMatch(/Stored acme.*sk_test_proxy1.*Revoked all.*Deleted acme/s);
  expect(await output("webhooks", "## Setting up")).toMatch(/^whsec_\w+$/m);
  expect(await output("stores", "## Backups")).toContain("1 records");
});

test("the manual's roles apply, and its commands run", async () => {
  const { control } = await startSystem({ store: "embedded" });
  const cwd = scratchFolder();
  const block = (heading, language) => example("docs/roles.md", heading, language);
  const output = (script) =>
    shell(script, { controlUrl: control.url, cwd, env: { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN } });
  for (const [file, heading] of [
    ["roles", "## Your first role"],
    ["anchors", "### Files"],
    ["portal", "## One role for many"],
  ])
    writeFileSync(join(cwd, `${file}.yaml`), block(heading, "yaml"));
  expect(await output(block("## Your first role", "sh"))).toMatch(/Complete.*sk_test_proxy1.*spent \$0.00/s);
  expect(await output(block("## Pausing", "sh"))).toMatch(/role support +writes .* odd refunds.*Resumed/s);
  const more = "stripe-proxy apply anchors.yaml --yes; stripe-proxy apply portal.yaml --yes";
  expect(await output(`${more}; ${block("## One role for many", "sh")}`)).toMatch(
    /\+ analyst.*each customer.*sk_test_proxy1/s,
  );
});

test("the manual's commands for operators and activity run", async () => {
  const { control, sign, call, entries } = await startSystem({ store: "embedded" });
  await call(
    await sign(["refunds:create"], { name: "desk" }),
    "POST /v1/refunds charge=ch_123&amount=25000&currency=usd",
  );
  await entries(2);
  const env = { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  const output = (heading) => shell(example("docs/activity.md", heading, "sh"), { controlUrl: control.url, env });
  const headings = (table) => table.split("\n")[0].split(/ +/);
  const found = await output("## Who refunded");
  expect(found).toMatch(/desk .* \$250.00/);
  expect(headings(found)).toEqual(headings(example("docs/activity.md", "## Who refunded", "text")));
  expect(await output("## Operators\n")).toMatch(/refunds:create.*ana@example.com +approver.*Deleted ana/s);
});

const from = (address) => ({ "x-forwarded-for": address });

test.each([
  [
    "A support desk",
    [
      ...Array(5).fill(["POST /v1/refunds charge=ch_1&amount=10000", "allowed", from("10.0.0.1")]),
      ["POST /v1/refunds charge=ch_1&amount=1", "budget_exceeded", from("10.0.0.1")],
      ["GET /v1/customers", "address_not_allowed"],
    ],
  ],
  [
    "A vendor's analytics",
    [
      ["GET /v1/invoices", "allowed"],
      ["GET /v1/charges/search?query=email:'a'", "field_restricted"],
      ["GET /v1/customers", "needs customers:read"],
    ],
  ],
  [
    "An AI agent",
    [
      ["POST /v1/refunds charge=ch_123&amount=2000", "allowed"],
      ["POST /v1/refunds charge=ch_123&amount=1", "budget_exceeded"],
      ["DELETE /v1/subscriptions/sub_other", "customer_not_allowed"],
    ],
  ],
  [
    "One seller",
    [
      ["GET /v1/balance", "allowed"],
      ["GET /v1/accounts/acct_9", "account_not_allowed"],
      ["POST /v1/payment_intents on_behalf_of=acct_9", "destination_not_allowed"],
    ],
  ],
])("the policy for %s does what the manual says", async (heading, rows) => {
  const { expectVerdicts, stripe } = await startSystem({ trustedProxies: [new Cidr("", "127.0.0.1")] });
  stripe.objects.ch_123 = { customer: "cus_123" };
  await expectVerdicts(
    toJson(
      PolicySchema,
      await readPolicy({ policy: scratchFile(example("docs/policies.md", `### ${heading}`, "yaml")) }),
    ),
    rows,
  );
});

test("the manual's configuration loads, its pii list is the preset, and its links lead somewhere", async () => {
  const program = new Command();
  addSettings(program);
  const settings = await Settings.load(
    program.parse(["--config", scratchFile(example("docs/operating.md", "## Settings", "yaml"))], { from: "user" }),
  );
  expect(settings.text("metrics-listen")).toBe("127.0.0.1:9464");
  expect(example("docs/redaction.md", "### Names", "text").trim().split(/\s+/)).toEqual(PII_FIELDS.toSorted());

  for (const page of [
    "README.md",
    ...readdirSync("docs")
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ])
    for (const [, path, anchor] of readFileSync(page, "utf8").matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(target), `${page}: ${path}`).toBe(true);
      if (!anchor) continue;
      const headings = readFileSync(target, "utf8").match(/(?<=^#+ ).*/gm);
      expect(
        headings.map((heading) => heading.toLowerCase().replaceAll(" ", "-")),
        page,
      ).toContain(anchor);
    }
});

test("the compose file's commands, settings and health checks work as plain processes", async () => {
  const compose = parse(readFileSync("docker-compose.yml", "utf8"), { merge: true });
  const { redis, ...services } = compose.services;
  const [folder, stripe, redisPort] = [scratchFolder(), await startStripe(), await freePort()];
  await shell(example("docs/operating.md", "## Compose", "sh").replace("redis:6379", `127.0.0.1:${redisPort}`), {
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
    const port = await freePort();
    const local = localised(service, port);
    const env = Object.fromEntries(Object.entries(service.environment).map(([key, value]) => [key, local(value)]));
    const child = startBinary([...service.command.map(local), "--uri", stripe.url], { env });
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
