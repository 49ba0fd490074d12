import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { until } from "../../scripts/support/child.ts";
import { readRoles } from "../../services/cli/input/role-files.ts";
import { START } from "../../services/store/ports/scan.ts";
import { runCommand, startCommand, testIo } from "../support/cli.ts";
import { example } from "../support/manual.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { ADMIN_TOKEN, failureOf, startSystem } from "../support/system.ts";

const SUPPORT = `roles:
  support:
    description: The support desk
    max_ttl: 30d
    policy:
      grants: [customers:read, charges:read, refunds:create, transfers:create]
      accounts: [platform, acct_1, acct_2]
      destinations: [acct_1, acct_2]
      cidrs: [127.0.0.0/8, 10.0.0.0/8]
      budgets: [{ kind: refunds, currency: usd, max_total: 50000, window: 1d }]
`;

async function startCli(options) {
  const system = await startSystem(options);
  const env = { STRIPE_PROXY_CONTROL_URL: system.control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  const cli = (line, input) => runCommand(line.split(" "), { env, input });
  const stored = async () => (await system.roles.listRoles({})).roles;
  return {
    ...system,
    env,
    cli,
    stored,
    apply: (text, flags) => cli(`apply ${scratchFile(text, "roles.yaml")} ${flags}`.trim()),
  };
}

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

test("apply needs --yes without a terminal, a dry run changes nothing, and nor does applying twice", async () => {
  const { apply, stored, cli } = await startCli({ store: "embedded" });
  expect(await apply(SUPPORT, "--dry-run")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\+ support.*\$500\.00 a day/s),
  });
  expect(await apply(SUPPORT, "")).toMatchObject({ status: 2, stderr: expect.stringContaining("Add --yes") });
  expect(await stored()).toEqual([]);
  expect((await apply(SUPPORT, "--yes")).stdout).toContain("Complete: 1 proxy confirmed");
  const before = await stored();
  const reordered = SUPPORT.replace("customers:read, charges:read", "Charges:Read, customers:read").replace(
    "1d",
    "24h",
  );
  expect(await apply(reordered, "--prune")).toMatchObject({ status: 0, stdout: "No changes: 1 role is up to date.\n" });
  expect(await stored()).toEqual(before);
  expect((await cli("roles list")).stdout).toMatch(/support +default .* The support desk/);
  expect((await cli("roles show support")).stdout).toMatch(/budget +refunds up to \$500.00 a day; spent \$0.00/);
});

test("a dry run with --exit-code ends with 3 for changes, and with 0 for none", async () => {
  const { apply, stored, putRole } = await startCli({ store: "embedded" });
  const check = (flags = "", text = SUPPORT) => apply(text, `--dry-run --exit-code ${flags}`);
  expect(await check()).toMatchObject({ status: 3, stdout: expect.stringContaining("1 to create") });
  expect(await check("--json")).toMatchObject({ status: 3, stdout: expect.stringContaining('"applied": false') });
  expect(await apply(SUPPORT, "--exit-code --yes")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("needs --dry-run"),
  });
  expect(await stored()).toEqual([]);
  await apply(SUPPORT, "--yes");
  await putRole("other", ["*:read"]);
  const results = [await check(), await check("--prune"), await check("", "roles: [")];
  expect(results.map(({ status }) => status)).toEqual([0, 3, 2]);
});

test("on a terminal it asks, and only a yes applies", async () => {
  const { env, stored } = await startCli();
  for (const [answer, count] of [
    ["n", 0],
    ["y", 1],
  ]) {
    const child = startCommand(["apply", scratchFile(SUPPORT)], { env, terminal: true });
    await child.waitFor(/Apply this plan\?/);
    child.stdin.write(`${answer}\n`);
    await child.exited;
    expect((await stored()).length).toBe(count);
  }
});

test("the plan marks each widening, and says what each narrowing would have refused", async () => {
  const { apply, cli, call, credentials, stored } = await startCli();
  await apply(SUPPORT, "--yes");
  const credential = (await cli("sign --role support")).stdout.trim();
  for (const amount of [100, 20_000, 20_001])
    await call(credential, `POST /v1/refunds charge=ch_mine&amount=${amount}`);
  await call(credential, "GET /v1/charges/ch_1?expand[]=customer", {
    "stripe-account": "acct_2",
    "stripe-version": "2020-08-27",
  });
  await call(credential, "POST /v1/transfers amount=1&currency=usd&destination=acct_2");
  await until("the usage", async () => (await credentials.getUsage({ role: "support" })).operations.length === 3);
  const before = await stored();

  const next = `roles:
  support:
    max_ttl: 60d
    policy:
      grants: [charges:read, payouts:read]
      accounts: [platform, acct_1]
      destinations: [acct_1]
      cidrs: [10.0.0.0/8]
      min_api_version: 2024-06-20
      budgets: [{ kind: refunds, currency: usd, max_per_request: 20000, max_total: 30000, window: 1d }]
`;
  const { stdout } = await apply(next, "--dry-run");
  for (const line of [
    /grants: \+ payouts:read \[widens\]/,
    /grants: - refunds:create \[narrows\]\n +would have refused refunds:create: 3 calls, most recently (.* ago|just now)/,
    /\$500\.00 a day -> refunds up to \$300\.00 a day, and \$200\.00 at a time \[narrows\]\n.*\n +\$401\.01 is spent, which leaves nothing/,
  ])
    expect(stdout).toMatch(line);
  const [{ changes }] = JSON.parse((await apply(next, "--dry-run --json")).stdout).roles;
  expect(changes.filter(({ widens }) => widens).map(({ field }) => field)).toEqual(["max_ttl", "grants"]);
  expect(
    changes.flatMap(({ wouldHaveRefused }) => wouldHaveRefused.map(({ what, count }) => `${count} ${what}`)),
  ).toEqual([
    "1 customers:retrieve, for another operation or an event",
    "3 refunds:create",
    "1 transfers:create",
    "1 refunds over $200.00",
    "1 acting as acct_2",
    "1 paying acct_2",
    "5 from 127.0.0.0/8",
    "1 API version 2020-08-27",
  ]);
  expect(await stored()).toEqual(before);
  expect((await cli("usage --role support")).stdout).toContain(
    "Suggested grants: charges:retrieve, customers:retrieve, refunds:create, transfers:create",
  );
});

test("the plan tells of what only seems wider or narrower", async () => {
  const { apply, signFor, call, credentials } = await startCli();
  const file = (accounts, budget, rate) =>
    `roles: { a: { policy: { grants: [payouts:create], accounts: ${accounts}, rate_limit: ${rate}, budgets: [{ kind: payouts, currency: usd, ${budget} }] } } }`;
  await apply(file("[acct_1]", "max_total: 9000", "{ requests: 100, per: 60s }"), "--yes");
  const credential = await signFor("a");
  for (const _ of [1, 2, 3]) await call(credential, "POST /v1/payouts amount=500&currency=usd");
  await until("the usage", async () => (await credentials.getUsage({ role: "a" })).operations[0]?.allowedCount === 3n);

  const { stdout } = await apply(file('["*"]', "max_total: 1000", "{ requests: 60, per: 40s }"), "--dry-run");
  expect(stdout).toMatch(
    /acct_1 -> \* \[widens\] \[narrows\]\n.*without Stripe-Account: 3 calls.*\n.*will act as the platform/,
  );
  expect(stdout).toMatch(/beyond the total: up to 3 calls.*60 requests in 40 seconds \[widens\] \[narrows\]/s);
  const apart = await apply(
    file("[acct_1]", "max_total: 9000, per_customer: true", "{ requests: 100, per: 60s }"),
    "--dry-run",
  );
  expect(apart.stdout).toContain("without a customer: up to 3 calls");
});

test("apply stores a role again that was tampered with, and stops at the plan where it cannot", async () => {
  const { apply, store, startControl, stored } = await startCli();
  await apply(SUPPORT, "--yes");
  const [entry] = (await store.feed.read(START)).entries;
  await store.feed.merge([{ ...entry, version: entry.version + 1 }]);
  expect(await apply(SUPPORT, `--dry-run --control-url ${(await startControl()).url}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("roles delete support"),
  });
  expect((await apply(SUPPORT.replace("30d", "60d"), "--yes")).stdout).toMatch(
    /cannot be verified -> new.*\[widens\].*Complete/s,
  );
  expect(await stored()).toMatchObject([{ unreadable: false }]);
});

test("--prune deletes what the files lack, and says how many live credentials that ends", async () => {
  const { apply, cli, putRole, signFor, credentials, verdict, stored } = await startCli();
  await putRole("old", ["*:read"]);
  const [live, paused, revoked] = [await signFor("old"), await signFor("old"), await signFor("old")];
  await credentials.revokeCredential({ id: revoked.id });
  expect((await cli(`pause ${paused.id} --reason odd`)).stdout).toContain("Complete");
  expect((await cli("status")).stdout).toMatch(new RegExp(`${paused.id} +everything .* admin +odd`));
  expect((await cli("list --role old --state paused")).stdout).toContain(paused.id);
  expect((await apply(SUPPORT, "--yes")).stdout).toContain("1 other role stays");
  expect((await apply(SUPPORT, "--prune --dry-run")).stdout).toContain(
    "- old: delete, which revokes 2 live credentials",
  );
  expect(await verdict(live, "GET /v1/balance")).toBe("allowed");
  expect(JSON.parse((await apply(SUPPORT, "--prune --yes --json")).stdout)).toMatchObject({
    roles: [{ id: "old", action: "delete", liveCredentials: 2 }],
    applied: true,
    propagation: { complete: true },
  });
  expect((await cli(`resume ${paused.id}`)).stdout).toContain("revoked, so it still does not work");
  expect((await cli("roles delete support")).stdout).toContain("revoked 0 live credentials");
  expect([await verdict(live, "GET /v1/balance"), await stored()]).toEqual(["credential_revoked", []]);
});

test("a mistake in the last file, or one that only the store shows, changes nothing", async () => {
  const { cli, stored, tenants, putRole } = await startCli();
  await tenants.putTenant({ id: "acme", stripeKey: "sk_org_test_acme" });
  await putRole("fixed", { grants: ["*:read"], accounts: ["*"] }, { tenant: "acme" });
  for (const [role, words] of [
    ["z:\n    policy: { grants: [a:b] }", "line 3: roles.z.policy.grants: unknown grant"],
    [
      "z:\n    tenant: acne\n    policy: { grants: [charges:read] }",
      "line 3: roles.z.tenant: there is no tenant 'acne'. Did you mean 'acme'?",
    ],
    [
      "z:\n    tenant: acme\n    policy: { grants: [charges:read] }",
      "line 4: roles.z.policy.accounts: the tenant's key belongs to an organisation",
    ],
    ["fixed:\n    policy: { grants: [charges:read] }", "line 2: roles.fixed.tenant: the role belongs to 'acme'"],
  ]) {
    const folder = folderOf({ "a.yaml": SUPPORT, "team/z.yml": `roles:\n  ${role}\n` });
    expect(await cli(`apply ${folder} --yes`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`z.yml, ${words}`),
    });
  }
  expect((await stored()).length).toBe(1);
});

test.each([
  [
    "refunds:create, ",
    "\n        refunds:craete,\n        ",
    "line 7: roles.support.policy.grants: unknown grant 'refunds:craete'",
  ],
  ["kind: refunds", "kind: refund", "line 10: roles.support.policy.budgets[0].kind"],
  ["50000", "500.00", "line 10: max_total: '500.00' is not a plain whole number"],
  ["max_ttl", "max_tll", "line 4: unknown key 'max_tll'. Did you mean 'max_ttl'?"],
  ["max_ttl: 30d", "version: 3", "line 4: unknown key 'version'"],
  [/destinations: .*/, "destinations: []", "line 8: roles.support.policy.destinations: an empty list allows any"],
  [/cidrs: .*/, "cidrs: []", "line 9: roles.support.policy.cidrs: an empty list allows any"],
  ["support:", "the desk:", "line 2: roles: 'the desk' is not a role id"],
  ["customers:read", "*:read", "line 6: a value that starts with * needs quotes"],
  [/$/, "  support: {}\n", "line 11: the role 'support' is also at"],
  [/.*/s, "", "it is empty"],
  [/.*/s, "roles: &all { a: *all }", "An alias needs its anchor earlier"],
])("with %s as %j, the error names the line and the field", async (from, to, words) => {
  expect((await failureOf(readRoles(testIo(), scratchFile(SUPPORT.replace(from, to))))).message).toContain(words);
});

test("a role reads the same however it was saved, and through anchors", async () => {
  const read = async (path) => (await readRoles(testIo(), path)).map(({ role }) => role);
  const wanted = await read(scratchFile(SUPPORT));
  const json = JSON.stringify({ $schema: "roles.schema.json", ...parse(SUPPORT) }, null, "\t").replace(
    "max_ttl",
    "maxTtl",
  );
  const anchored =
    `x-reads: &reads [customers:read, charges:read]\nx-base: &base { description: Other, max_ttl: 30d }\n${SUPPORT}`
      .replace("[customers:read, charges:read, refunds", "[*reads, refunds")
      .replace("    max_ttl: 30d", "    <<: *base");
  const windows = `\uFEFF${SUPPORT.replaceAll("\n", "\r\n")}`;
  for (const content of [json, anchored, windows, Buffer.from(windows, "utf16le")])
    expect(
      await read(folderOf({ "A.YAML": content, "README.md": "#", ".git/b.yaml": "[", "roles.schema.json": "{}" })),
    ).toEqual(wanted);
  expect((await failureOf(read(folderOf({ "README.md": "#" })))).message).toContain("has no .yaml");
});

test("what export prints fits the schema, cannot drive a terminal, and applies as no change", async () => {
  const { apply, cli, putRole } = await startCli();
  await apply(SUPPORT, "--yes");
  const policy = {
    grants: ["*:read"],
    stampMetadata: { "<<": "null", team: "007" },
    rateLimit: { requests: 5, per: "90s" },
    budgets: [
      { kind: "payouts", currency: "jpy", maxPerRequest: 0, maxTotal: "18446744073709551615", perCustomer: true },
    ],
    anonymize: true,
    minApiVersion: "2024-06-20",
  };
  await putRole("1e3", policy, { description: "a\u001b[2J\u202e: #b\nc" });
  const fits = new Ajv({ allowUnionTypes: true }).compile(
    JSON.parse(readFileSync("gen/schema/roles.schema.json", "utf8")),
  );
  for (const flags of ["", " --json"]) {
    const { stdout } = await cli(`roles export${flags}`);
    expect(["\u001b", "\u202e"].filter((char) => stdout.includes(char))).toEqual([]);
    expect((await cli("apply - --prune", stdout)).stdout).toBe("No changes: 2 roles are up to date.\n");
    expect(fits(parse(stdout)), JSON.stringify(fits.errors)).toBe(true);
  }
  for (const wrong of [
    ["charges:read", "charges:reed"],
    ["max_ttl", "max_tll"],
    ["[acct_1, acct_2]\n", "[]\n"],
  ])
    expect(fits(parse(SUPPORT.replace(...wrong)))).toBe(false);
});

test("a policy file fits its schema and may name it, and an empty list in it is a warning", async () => {
  const { cli } = await startCli();
  const policy = `$schema: policy.schema.json\n${example("support-desk")}destinations: []\n`;
  expect(
    new Ajv({ allowUnionTypes: true }).validate(
      JSON.parse(readFileSync("gen/schema/policy.schema.json", "utf8")),
      parse(policy),
    ),
  ).toBe(true);
  expect(await cli("sign --policy -", policy)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("warning: stdin, line 6: destinations: an empty list allows any"),
  });
});
