// Each page's main job, in a real browser.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { findPythonWithStripe } from "../../scripts/support/debian.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { DESK } from "../support/approvals.ts";
import { runCommand } from "../support/cli.ts";
import { expectUsable, PHONE, search, shows, useBrowser, visitor } from "../support/console.ts";
import { run } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const open = useBrowser();
const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };
const DAILY = { kind: "refunds", currency: "usd", maxTotal: 10_000, window: "86400s" };

const visit = visitor(open);
const rows = (scope) => scope.locator("tbody tr");

async function copied(page, what) {
  await page.button(`Copy ${what}`).click();
  await shows(page.locator(".copy", { has: page.button(`Copy ${what}`) }), /Copied/);
  return page.evaluate(() => navigator.clipboard.readText());
}

test("with nothing in it, each page says what to do first, and an unknown address says so", async () => {
  const system = await startSystem({ store: "embedded", keys: { secrets: [] } });
  const page = await visit(system, "");
  const main = page.locator("main");
  await shows(main, /Start with a credential.*Nothing is waiting.*No budgets yet.*0 writes/);
  for (const [name, advice] of [
    ["Approvals", /action: ask/],
    ["Activity", /Sign a credential and send a write/],
    ["Credentials", /No credential is on record\. Sign one/],
    ["Roles", /stripe-proxy apply/],
    ["Webhooks", /needs Redis.*stripe-proxy webhooks create/],
  ]) {
    await page.getByRole("navigation").getByRole("link", { name }).click();
    await shows(main, advice);
    expect(page.url()).toBe(`${system.control.url}/console/${name.toLowerCase()}`);
  }
  await page.goBack();
  await shows(page.locator("h1"), /^Roles$/);
  for (const [path, said] of [
    ["constructor", /Page not found/],
    ["credentials/cred_1", /mistyped/],
    ["activity?from=soon", /cannot be read/],
  ]) {
    await page.goto(`${system.control.url}/console/${path}`);
    await shows(main, said);
  }
});

test("a credential is found among many, then paused, narrowed to what it used and revoked", async () => {
  const system = await startSystem();
  const parent = await system.sign(
    { grants: ["customers:*", "charges:read"], canDelegate: true },
    { name: "Nightly Report" },
  );
  const child = await system.as(parent).sign({}, { name: "worker" });
  await Promise.all(Array.from({ length: 30 }, () => system.sign(["*:read"])));
  await system.call(parent, "GET /v1/customers");
  await until("usage", async () => (await system.credentials.getUsage({ id: parent.id })).operations.length);

  const page = await visit(system, "credentials");
  await page.link("Next page").click();
  await shows(rows(page), /worker.*Nightly Report/);
  expect(await rows(page).count()).toBe(7);
  await search(page, "report");
  await shows(rows(page), /^Nightly Report cred_\w+ Active customers:\*, charges:read .* never$/);
  await expectUsable(page);
  await search(page, parent.text);
  await page.waitForURL(`**/credentials/${parent.id}`);
  await shows(page.card("What it may do"), /Read, create, change or delete customers.*Read charges/);
  await shows(page.card("What it has used"), /customers:list 1 0/);
  await shows(page.card("Children"), /worker/);
  await expectUsable(page);

  await page.button("Pause").click();
  await page.getByLabel("Reason").fill("looking into it");
  await page.button("Pause now").click();
  await shows(page.getByRole("status"), /Paused\. 1 proxy confirmed\..*All requests are paused.*looking into it/);
  expect(await system.verdict(child, "GET /v1/customers")).toBe("credential_paused");
  // A pause of writes only would replace this one.
  expect(await page.button("Pause").count()).toBe(0);
  await page.button("Resume").click();
  await page.button("Resume now").click();
  await shows(page.getByRole("status"), /^Resumed\. 1 proxy confirmed\.$/);

  // Not yet reported when the button is pressed.
  await system.call(child, "GET /v1/charges");
  await page.button("Narrow to what it used").click();
  await shows(page.getByRole("dialog"), /cannot be undone.*List charges.*List customers/);
  await page.button("Narrow permanently").click();
  await shows(page.card("What it may do"), /May List charges charges:list List customers customers:list Accounts/);
  expect(await system.verdict(parent, "GET /v1/customers/cus_1")).toMatch(/^needs/);

  await page.button("Revoke").click();
  await page.keyboard.press("Escape");
  expect(await system.verdict(parent, "GET /v1/customers")).toBe("allowed");
  await page.button("Revoke").click();
  await page.button("Revoke permanently").click();
  await shows(page.locator("main"), /^Nightly Report Revoked .* Its activity Revoked\. 1 proxy confirmed\./);
  expect(await system.verdict(child, "GET /v1/customers")).toBe("credential_revoked");
});

test("a credential is signed from grants, shown once, and works in the snippets that can run here", async () => {
  const system = await startSystem();
  const page = await visit(system, "credentials/new", CLIPBOARD);
  await page.getByLabel("Name").fill("portal");
  await page.button("Sign credential").click();
  await shows(page.getByRole("alert"), /at least one grant/);
  await page.getByLabel("Search the grants").fill("list customers");
  await page.getByLabel("List customers customers:list").check();
  await page.getByLabel("Only for this customer").fill("nobody");
  await page.button("Sign credential").click();
  await shows(page.getByRole("alert"), /^'nobody' is not a cus_… id/);
  await page.getByLabel("Only for this customer").fill("");
  await page.getByLabel("Hide personal data").check();
  await shows(page.card("What it will be able to do"), /List customers.*pii.*after 30 days.*test mode/);
  await expectUsable(page);
  await page.getByLabel("Name").press("Enter");
  await page.button("Sign credential").click();

  const text = await copied(page, "credential");
  const { info } = await system.credentials.decodeCredential({ credential: text });
  expect(info).toMatchObject({ name: "portal", policy: { grants: ["customers:list"], redact: ["pii"] } });
  expect(Number(info.expireTime.seconds - info.createTime.seconds) * 1000).toBe(30 * DAY_MS);
  await expectUsable(page);
  const python = findPythonWithStripe();
  for (const [language, program, flags, call] of [
    ["Node", process.execPath, ["--input-type=module", "-e"], "await stripe.customers.list();"],
    ["Python", python.path, ["-c"], "stripe.Customer.list()"],
    ["curl", "bash", ["-c"], ""],
  ]) {
    await page.button(language).click();
    system.stripe.seen.length = 0;
    const { stderr } = await run(program, [...flags, `${await copied(page, "snippet")}\n${call}`], {
      env: { STRIPE_CREDENTIAL: text, ...python.env },
    });
    expect(system.stripe.seen, stderr).toMatchObject([{ path: "/v1/customers" }]);
  }
  await page.link("Done").click();
  await shows(page.locator("h1"), /portal/);
  await page.goBack();
  await page.button("Sign credential").waitFor();
  expect(await page.content()).not.toContain(text);
});

test("a role shows its policy, budgets, trusts and credentials, gives YAML that applies unchanged, signs and pauses", async () => {
  const system = await startSystem();
  const trusts = [{ issuer: "https://issuer.example", audience: "stripe-proxy", subject: "ci" }];
  await system.putRole(
    "support",
    { ...DESK, budgets: [DAILY] },
    { description: "<i>The desk</i>: #1", maxTtl: "604800s", trusts },
  );
  const page = await visit(system, "roles", CLIPBOARD);
  await shows(rows(page), /^support <i>The desk<\/i>: #1 .* Refunds up to \$100\.00 a day/);
  await expectUsable(page);
  await page.link("support").click();
  await page.link("Sign a credential").click();
  await page.getByLabel("Only for this customer").fill("cus_mine");
  await shows(page.card("What it will be able to do"), /Create refunds.*cus_mine.*\$100\.00 a day.*after 7 days/);
  await page.button("Sign credential").click();
  const text = await copied(page, "credential");

  await page.goto(`${system.control.url}/console/roles/support`);
  await shows(
    page.locator("main"),
    /large refunds.*at most 7 days.*issuer\.example for stripe-proxy, sub=ci.*\$0\.00 spent, \$100\.00 left.*cred_\w+ Active/,
  );
  await expectUsable(page);
  const file = join(scratchFolder(), "roles.yaml");
  writeFileSync(file, await copied(page, "YAML"));
  const plan = await runCommand([
    "apply",
    file,
    "--dry-run",
    "--json",
    "--admin-token",
    ADMIN_TOKEN,
    "--control-url",
    system.control.url,
  ]);
  expect(JSON.parse(plan.stdout)).toMatchObject({ unchanged: ["support"] });

  await page.button("Pause").click();
  await page.getByLabel("Pause writes only").check();
  await page.button("Pause now").click();
  await shows(page.getByRole("status"), /Paused\. 1 proxy confirmed\..*Writes are paused/);
  await system.expectVerdicts(text, [
    ["GET /v1/charges/ch_mine", "allowed"],
    ["POST /v1/refunds charge=ch_mine&amount=1", "credential_paused"],
  ]);
});

test("an operator sees only the actions that their access allows", async () => {
  const system = await startSystem();
  await system.putRole("support", ["*:read"]);
  const used = await system.signFor("support");
  await system.call(used, "GET /v1/customers");
  await system.credentials.pauseCredentials({ role: "support", writesOnly: true });
  await until("usage", async () => (await system.credentials.getUsage({ id: used.id })).operations.length);
  const seen = {};
  for (const access of ["viewer", "approver", "admin"]) {
    const page = await visit(system, `credentials/${used.id}`, {
      token: (await system.operator(`an-${access}`, access)).token,
      ...PHONE,
    });
    const actions = () => page.locator("main :is(button, .button)").allInnerTexts();
    await shows(page.locator("main"), /are paused.*customers:list/);
    seen[access] = await actions();
    if (access === "admin") await expectUsable(page);
    await page.link("support").click();
    await shows(page.locator("main"), /are paused.*Change this role/);
    seen[access].push(...(await actions()));
  }
  expect(seen).toEqual({
    viewer: ["Copy YAML"],
    approver: ["Pause", "Revoke", "Resume", "Pause", "Resume", "Copy YAML"],
    admin: ["Pause", "Narrow to what it used", "Revoke", "Resume", "Pause", "Sign a credential", "Resume", "Copy YAML"],
  });
});

test("calls to an unknown route are listed apart from the suggested grants", async () => {
  const system = await startSystem();
  const credential = await system.sign(["*:read"]);
  system.stripe.answerWith(404, { error: { type: "invalid_request_error" } });
  for (const line of ["GET /v1/customers", "GET /v1/custmers/cus_1"]) await system.call(credential, line);
  await system.proxy.stop();
  const page = await visit(system, `credentials/${credential.id}`);
  await shows(page.card("What it has used"), /calls below: customers:list .*GET \/v1\/custmers\/{id} 1 0 \*:read/);
  await expectUsable(page);
});
