// Stopping and signing credentials in a real browser, while a program and a colleague go on working.
import { expect, test } from "vitest";
import { expectUsable, PHONE, search, shows, useBrowser, visitor } from "../support/console.ts";
import { run } from "../support/processes.ts";
import { startSystem } from "../support/system.ts";

const open = useBrowser();

const visit = visitor(open);

/** The next such call is carried out, and its answer is lost. */
const loseAnswer = (page, rpc) =>
  page.route(`**/${rpc}`, (route) => route.fetch().then(() => route.abort()), { times: 1 });

test("Narrow keeps a grant that the program first uses while the dialog is open, and History says who did what", async () => {
  const system = await startSystem({ store: "embedded" });
  const ana = await system.operator("ana", "admin");
  const report = await system.sign(["*:read"], { name: "report", ttl: "86400s" });
  await system.sign(["*:read"], { name: "lasting" });
  await system.call(report, "GET /v1/customers");
  for (let days = 8; days > 2; days--) await system.sign(["*:read"], { name: "job", ttl: `${days * 86400}s` });
  const page = await visit(system, "");
  const [dialog, rows] = [page.getByRole("dialog"), page.locator("tbody tr")];
  await shows(page.card("Expiring soon").locator("tbody"), /^report cred_\w+ .*in 3 days.*in 6 days$/);
  await page.link("Show all 7").click();
  await shows(rows, /^(job [^_]*_[^_]*){6}report cred_\w+ Active [^_]*$/);
  await page.getByLabel("Expires").selectOption("Any");
  await shows(rows, /lasting/);
  await search(page, report.id.slice(-8));
  await shows(rows, /^report/);
  await page.getByLabel("Role").fill("dsk");
  await page.keyboard.press("Enter");
  await shows(page.locator(".empty"), /No signed credential matches\. There is no role 'dsk'/);
  for (const pasted of [`"${report.id}".`, `Authorization: Bearer ${report.text}`]) {
    await page.goBack();
    await search(page, pasted);
    await shows(page.locator("h1"), /^report$/);
  }

  await page.button("Narrow to what it used").click();
  await shows(dialog, /undone\. List customers customers:list Confirming/);
  await system.call(report, "GET /v1/charges");
  await page.getByLabel("Reason").fill("too wide");
  await page.button("Narrow permanently").click();
  await shows(dialog, /List charges.*List customers.*It has also used charges:list.*not narrowed/);
  expect((await system.credentials.getCredential({ id: report.id })).info.policy.grants).toEqual(["*:read"]);
  await page.button("Narrow permanently").click();
  await shows(page.card("History"), /narrowed to charges:list.*customers:list by admin on .*: “too wide”/);
  expect(await system.verdict(report, "GET /v1/charges")).toBe("allowed");
  expect(await system.verdict(report, "GET /v1/refunds")).toMatch(/^needs/);

  // The key stays down until the dialog can be confirmed, and then repeats.
  await page.button("Revoke").focus();
  await page.keyboard.down("Enter");
  await dialog.and(page.locator(":not(.new)")).waitFor();
  await page.keyboard.down("Enter");
  await page.keyboard.up("Enter");
  await ana.credentials.revokeCredential({ id: report.id, reason: "leaked" });
  await page.button("Revoke permanently").click();
  await shows(dialog, /has changed since you looked.*revoked by ana.*Cancel, and look again/);
  await shows(page.card("History"), /revoked by ana on .*: “leaked”\. It was narrowed/);
});

test("Resume and Pause leave a colleague's pause alone, and the page shows every pause and no undone change", async () => {
  const system = await startSystem({ store: "embedded" });
  const ana = (await system.operator("ana", "approver")).credentials;
  const root = await system.sign({ grants: ["*:*"], canDelegate: true });
  const own = await system.as(await system.as(root).sign({ canDelegate: true })).sign({});
  const { id } = own;
  const page = await visit(system, `credentials/${id}`, PHONE);
  const [dialog, notices] = [page.getByRole("dialog"), page.getByRole("status")];
  async function pauseWrites() {
    await page.getByLabel("Pause writes only").check();
    await page.button("Pause now").click();
  }

  await page.button("Pause").click();
  await pauseWrites();
  await shows(notices, /^Paused\..*Writes are paused/);
  await page.button("Resume").click();
  await ana.pauseCredentials({ id, reason: "a leak" });
  await page.button("Resume now").click();
  await shows(dialog, /Writes are paused.*nothing was resumed\. It was paused by ana: “a leak”/);
  expect(await system.verdict(own, "GET /v1/charges")).toBe("credential_paused");
  await page.button("Cancel").click();
  await ana.resumeCredentials({ id });
  await shows(notices, /^$/);

  await page.button("Pause").click();
  for (const each of [root.id, id]) await ana.pauseCredentials({ id: each });
  await pauseWrites();
  await shows(dialog, /yours was not made\. It was paused by ana/);
  await page.button("Cancel").click();
  await shows(notices, new RegExp(`^All requests are paused for ${id}.*All requests are paused for ${root.id}`));
  await expectUsable(page);

  await page.button("Resume").first().click();
  await page.button("Resume now").click();
  await shows(notices, /^Resumed\./);
  await loseAnswer(page, "RevokeCredential");
  await page.button("Revoke").click();
  await page.button("Revoke permanently").click();
  await shows(dialog, /We do not know whether it was revoked.*Revoking again is safe/);
  await shows(page.card("History"), /revoked by admin/);
  await shows(notices, /^$/);
});

test("signing warns first of what will be refused, owns up to a lost answer, and gives a curl that works", async () => {
  const system = await startSystem({ store: "embedded" });
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 100, window: "86400s", perCustomer: true }];
  await system.putRole("desk", { grants: ["refunds:create", "disputes:list"], budgets });
  await system.credentials.pauseCredentials({ role: "desk", writesOnly: true });
  const page = await visit(system, "credentials/new?role=desk", PHONE);
  const warnings = /writes will be refused until someone resumes its role desk.*has no customer/;
  await shows(page.getByRole("status"), warnings);

  await loseAnswer(page, "SignCredential");
  await page.button("Sign credential").click();
  await shows(page.getByRole("alert"), /We do not know whether a credential was signed.*revoke it, and sign again/);
  await page.button("Sign credential").click();
  await shows(page.locator("h1"), /Credential signed/);
  expect(await page.evaluate(() => scrollY)).toBe(0);
  await page.button("curl").click();
  await shows(page.getByRole("status"), warnings);
  const [credential, snippet] = await page.locator("pre").allInnerTexts();
  expect(snippet).toContain(`'${system.proxy.url}/`);
  await run("bash", ["-c", snippet], { env: { STRIPE_CREDENTIAL: credential } });
  expect(system.stripe.seen).toMatchObject([{ path: "/v1/disputes" }]);
});
