import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { parseTimeMs } from "../../services/cli/input/values.ts";
import { approved, held, LARGE } from "../support/approvals.ts";
import { startCommand } from "../support/cli.ts";
import { sdk, send } from "../support/http.ts";
import { startServers } from "../support/servers.ts";
import { flagsFor, newPlace, redisClient } from "../support/stores.ts";
import { ADMIN_TOKEN, SECRET } from "../support/system.ts";

const REFUND = { id: "re_1", object: "refund", amount: 25_000, charge: "ch_123", currency: "usd" };

test("who refunded this charge, and who signed that credential, under serve with no secret", async () => {
  const cluster = await startServers({ place: newPlace("embedded"), env: { STRIPE_PROXY_SECRET: "" } });
  const { cli, stripe } = cluster;
  const created = await cli(["operators", "create", "ana@example.com", "--access", "admin", "--ttl", "90d"]);
  expect(created).toMatchObject({
    stdout: expect.stringMatching(/^spop_\w+\n$/),
    stderr: expect.stringContaining("90 days"),
  });
  const asAna = { env: { STRIPE_PROXY_ADMIN_TOKEN: created.stdout.trim(), STRIPE_SECRET_KEY: "" } };
  await cluster.putRole("support", ["refunds:create"]);
  const signed = await cli(["sign", "--role", "support", "--name", "desk\u001b[2J", "--json"], asAna);
  const { credential, info } = JSON.parse(signed.stdout);
  stripe.answerWith(200, REFUND, { "request-id": "req_abc" });
  await sdk(cluster.proxies[0].url, credential).refunds.create({ charge: "ch_123" });

  // A stop writes what was waiting.
  await cluster.control.stop("SIGTERM");
  await cluster.startControl();
  const [refund, signing, decoded, listed, none] = await Promise.all([
    cli(["activity", "ch_123"], asAna),
    cli(["activity", "--credential", credential, "--operation", "SignCredential", "--since", "2h"]),
    cli(["decode", credential]),
    cli(["operators", "list"]),
    cli(["activity", "--refused"]),
  ]);
  expect([refund.stderr, refund.stdout.split("\n")[1].split(/ {2,}/)]).toEqual([
    "",
    [
      expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/),
      `desk\\u001b[2J (${info.id})`,
      "support",
      "refunds:create",
      "ch_123",
      "$250.00",
      "ok",
      "re_1",
      "req_abc",
      "127.0.0.1",
    ],
  ]);
  expect(signing.stdout).toMatch(/ana@example.com +support +signed a credential +cred_/);
  expect(decoded.stdout).toMatch(/signed by +ana@example.com/);
  expect(listed.stdout).toMatch(/ana@example.com +admin .* admin +in 90 days/);
  expect(none).toMatchObject({ status: 0, stdout: "", stderr: expect.stringContaining("no activity matches") });

  for (const token of [created.stdout.trim(), credential])
    expect(
      await cli(["serve", "--uri", stripe.url, ...flagsFor(newPlace("embedded"))], {
        env: { STRIPE_PROXY_ADMIN_TOKEN: token },
      }),
    ).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("would make it the admin token"),
    });

  await cli(["operators", "delete", "ana@example.com"]);
  expect(await cli(["activity"], asAna)).toMatchObject({ status: 1, stderr: expect.stringContaining("was deleted") });
});

test("one command lists the large refunds by any route, with who approved each", async () => {
  const cluster = await startServers({ place: newPlace("embedded") });
  const { cli, stripe, proxies } = cluster;
  await cluster.putRole("desk", { grants: ["refunds:create", "charges:read"], rules: [LARGE] });
  const desk = await cluster.signFor("desk");
  stripe.answerWith(200, { id: "cn_1", currency: "usd" }, {}, "POST");
  const id = await held(proxies[0].url, desk, "POST /v1/refunds charge=ch_1&amount=15000");
  await approved(await cluster.operator("ana", "reviewer"), id);
  await held(proxies[0].url, desk, "POST /v1/refunds charge=ch_1&amount=16000");
  const billing = await cluster.sign(["credit_notes:create", "refunds:create"]);
  for (const refunded of [9999, 12_000])
    await send(
      proxies[0].url,
      billing.text,
      `POST /v1/credit_notes invoice=in_1&amount=20000&refund_amount=${refunded}`,
    );
  expect((await cli(["roles", "delete", "desk", "--reason", "retired"])).status).toBe(0);
  await cluster.entries(5, { type: "request" });
  await cluster.entries(1, { operation: "DeleteRole" });

  const search = ["activity", "--kind", "refunds", "--min-amount", "10000", "--since", "30d"];
  expect(parse((await cli([...search, "--csv"])).stdout, { columns: true })).toMatchObject([
    { operation: "credit_notes:create", kinds: "refunds credits", refunds_amount: "12000", approved_by: "" },
    { operation: "refunds:create", refunds_amount: "15000", approved_by: "ana", client_ip: "127.0.0.1" },
  ]);
  expect((await cli(search)).stdout).toMatch(
    /refunds: \$120.00; credits: \$80.00\.\n.*\$150.00 .* Approved by ana\.\n$/,
  );
  expect((await cli(["activity", "--credential", desk.id])).stdout).toMatch(
    /admin +desk +deleted a role .* Reason given: retired. delete/,
  );
  await until("the address", async () => /USED FROM.*\n127.0.0.1 +\d/.test((await cli(["usage", desk.id])).stdout));
  expect(await cli(["activity", "--min-amount", "$100"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("minor units"),
  });
});

test("in CSV a name stays text, an amount stays a number, and JSON has it all as it was", async () => {
  const cluster = await startServers({ flags: ["--activity-limit", "50"] });
  const names = [
    "=1+1",
    "+1",
    "-1",
    "@SUM(A1)",
    " =1",
    "＝1",
    "007",
    "1e5",
    "TRUE",
    "March 1",
    'a;=1;"=2',
    "\t=1",
    'a,"b"\r\nc',
    "é",
  ];
  for (const name of names) await cluster.sign(["*:*"], { name });
  cluster.stripe.answerWith(200, { id: "cbtxn_1", amount: -5, currency: "usd" });
  await send(
    cluster.proxies[0].url,
    (await cluster.sign(["*:*"])).text,
    "POST /v1/customers/cus_1/balance_transactions",
  );
  await cluster.entries(names.length + 2);
  const [csv, json, table] = await Promise.all(
    [["--csv"], ["--json"], ["--limit", "1"]].map((flags) => cluster.cli(["activity", ...flags])),
  );
  const [request, , ...signings] = parse(csv.stdout, { columns: true });
  expect(request).toMatchObject({ amount: "-5", currency: "usd", object_ids: "cus_1 cbtxn_1", status: "200" });
  expect(signings.map((row) => row.credential_name).reverse()).toEqual([
    ...names.slice(0, 10).map((name) => `'${name}`),
    `a;'=1;'"=2`,
    "\\u0009=1",
    'a,"b"\\u000d\\u000ac',
    "é",
  ]);
  const { entries } = JSON.parse(json.stdout);
  expect(
    entries
      .slice(2)
      .map(({ credentialName }) => credentialName)
      .reverse(),
  ).toEqual(names);
  expect(table).toMatchObject({
    stdout: expect.stringContaining("-$0.05"),
    stderr: expect.stringContaining("--limit"),
  });
});

test("--follow prints each entry once and outlasts a restart, and a search warns of a gap", async () => {
  const cluster = await startServers();
  const { text } = await cluster.sign(["customers:*"]);
  const write = (id) => send(cluster.proxies[0].url, text, `POST /v1/customers/${id}`);
  await write("cus_1");
  await cluster.entries(2);
  const { controlUrl } = cluster;
  const follower = startCommand(
    ["activity", "--follow", "--json", "--operation", "customers:write", "--control-url", controlUrl],
    {
      env: { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN },
    },
  );
  const shown = () =>
    follower.stdout
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line).objectIds[0]);
  await until("the latest", () => shown().length === 1);
  await cluster.control.stop();
  await write("cus_2");
  await until("word of the outage", () => follower.stderr.includes("waiting for the control plane"));
  const listen = { STRIPE_PROXY_CONTROL_LISTEN: new URL(controlUrl).host, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  await startCommand(["control-plane", ...flagsFor(cluster.place)], {
    env: { STRIPE_PROXY_SECRET: SECRET, ...listen },
  }).serviceUrl("control-plane");
  await write("cus_3");
  await until("the new entries", () => shown().length >= 3);
  expect(shown()).toEqual(["cus_1", "cus_2", "cus_3"]);

  expect((await cluster.cli(["activity", "cus_9"])).stderr).not.toContain("gap");
  await redisClient().del(`{${cluster.place.prefix}}:activity:writers`);
  await write("cus_4");
  await cluster.entries(1, { type: "gap" });
  expect((await cluster.cli(["activity", "cus_9"])).stderr).toMatch(
    /warning: activity has a gap.*lost up to 3 earlier/,
  );
  expect((await cluster.cli(["activity", "cus_9", "--until", "1h"])).stderr).toContain("has a gap");
  await until("the follower's warning", () => follower.stderr.includes("has a gap"));
  expect((await cluster.cli(["activity"])).stdout).toMatch(/gap +the store lost up to 3/);

  for (const args of [
    [""],
    ["--role", ""],
    ["--since", "yesterday"],
    ["--csv", "--json"],
    ["--limit", "0"],
    ["--since", "1h", "--until", "2h"],
  ])
    expect((await cluster.cli(["activity", ...args])).status, args.join()).toBe(2);
});

test("a time is a duration before now, or a date in UTC unless it has an offset", () => {
  const read = (text) => new Date(parseTimeMs("--since", text, Date.parse("2026-03-01T12:00Z"))).toISOString();
  expect(["2h", "2026-02-01", "2026-02-01 09:30", "2026-02-01T09:30:05+02:00"].map(read)).toEqual([
    "2026-03-01T10:00:00.000Z",
    "2026-02-01T00:00:00.000Z",
    "2026-02-01T09:30:00.000Z",
    "2026-02-01T07:30:05.000Z",
  ]);
  for (const text of ["2", "2026", "2026-02-30", "2026-13-01", "01/02/2026", "2026-02-01T25:00", "2M"])
    expect(() => read(text), text).toThrow("--since");
});
