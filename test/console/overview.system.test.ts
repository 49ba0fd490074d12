// What the console shows of budgets, rollouts and the deployment, and that it stays true while it is open.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DESK, held } from "../support/approvals.ts";
import { zoneAtNoon } from "../support/calendar.ts";
import { runCommand } from "../support/cli.ts";
import { expectUsable, PHONE, shows, useBrowser, visitor } from "../support/console.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const open = useBrowser();
const DAILY = { kind: "refunds", currency: "usd", maxTotal: 10_000, window: "86400s" };

const visit = visitor(open);

test("the overview shows what waits, each budget, traffic, proxies, pauses and warnings", async () => {
  const system = await startSystem();
  await system.putRole("support", { ...DESK, budgets: [DAILY] });
  const desk = await system.signFor("support", { budgets: [{ ...DAILY, maxTotal: 5000 }] }, { name: "desk" });
  const tokyo = await system.sign({
    grants: ["payouts:create"],
    budgets: [{ kind: "payouts", currency: "jpy", maxTotal: 900 }],
  });
  await system.call(desk, "POST /v1/refunds charge=ch_123&amount=1000");
  await system.call(tokyo, "POST /v1/payouts amount=900&currency=jpy");
  await system.call(desk, "POST /v1/payouts amount=1&currency=usd");
  await held(system.proxy.url, desk);
  await system.credentials.pauseCredentials({ role: "support", writesOnly: true, reason: "odd refunds" });
  await system.entries(4, { type: "request" });
  await system.proxy.stop();

  const page = await visit(system, "");
  await shows(page.card("Waiting for approval"), /Refund \$25\.00 of ch_123 desk · support/);
  await shows(
    page.card("Budgets"),
    /^Budgets support: refunds up to \$100\.00 a day \$10\.00 spent, \$90\.00 left .*¥900 spent, ¥0 left.* desk cred_\w+: [^$]*\$50\.00 a day \$10\.00 spent, \$40\.00 left$/,
  );
  expect(await page.getByRole("meter").evaluateAll((bars) => bars.map(({ value }) => value))).toEqual([0.1, 1, 0.2]);
  await shows(page.card("Traffic"), /2 writes.*1 refusal /);
  await shows(page.card("Proxies"), /control-plane Up to date/);
  await shows(
    page.getByRole("status"),
    /append-only.*Writes are paused for the role support, by admin .* odd refunds.*No data plane is running/,
  );
  await expectUsable(page);
  await page.link("30 days").click();
  await shows(page.card("Traffic"), /2 writes.*[A-Z][a-z]{2} \d+/);
  expect(page.url()).toMatch(/\?range=month$/);
  await page.button("Resume").click();
  await page.button("Resume now").click();
  await shows(page.card("Proxies"), /Nothing is paused/);
});

test("budgets show what is spent and left, by customer and for children, and who shares each", async () => {
  const system = await startSystem();
  const count = { operations: ["refunds:create"], maxCount: 4, resets: "month", timeZone: zoneAtNoon().timeZone };
  const budgets = [count, { ...DAILY, each: "customer" }, { ...DAILY, each: "caller" }];
  await system.putRole("support", { grants: ["refunds:create"], canDelegate: true, budgets });
  const desk = await system.signFor("support", { canDelegate: true, budgets: [{ ...DAILY, maxTotal: 5000 }] });
  const child = await system.as(desk).sign({ grants: ["refunds:create"], budgets: [{ ...DAILY, maxTotal: 2000 }] });
  await system.call(desk, "POST /v1/refunds charge=ch_mine&amount=3000");

  const page = await visit(system, `credentials/${desk.id}`);
  await shows(page.card(/^Budgets/), /\$30\.00 spent, \$20\.00 left Its own, shared with its children\./);
  await shows(page.card(/^Budgets/), /1 request made, 3 requests left Shared by all credentials of the role support\./);
  await shows(
    page.card(/^Budgets/),
    /each customer \$30\.00 spent, \$70\.00 left cus_mine .* counts each customer apart/,
  );
  await shows(page.card(/^Budgets/), /each caller \$30\.00 spent, \$70\.00 left cred_\w+ From .* each caller apart\.$/);
  await system.call(child, "POST /v1/refunds charge=ch_mine&amount=500");
  const ofChild = new RegExp(`${child.id}: refunds up to \\$20.00 a day \\$5.00 spent, \\$15.00 left`);
  await shows(page.card("Its children's budgets"), ofChild);
  await expectUsable(page);
  await page.link(child.id).click();
  await shows(
    page.card(/^Budgets/),
    new RegExp(`\\$15.00 left Its own\\..* ${desk.id}: .* \\$35.00 spent, \\$15.00 left`),
  );
  await page.link("Overview").click();
  await shows(page.card("Budgets"), ofChild);
  await shows(page.card("Budgets"), /\$35\.00 spent, \$65\.00 left cus_mine/);
});

test("a role shows what its shadow would have refused, and gives the YAML that enforces it", async () => {
  const system = await startSystem();
  await system.putRole("checkout", { grants: ["*:*"] }, { shadow: { grants: ["customers:read"] } });
  const checkout = await system.signFor("checkout");
  const page = await visit(system, "roles/checkout");
  await shows(page.card("Rollout"), /has judged 0 calls\. What the shadow allows/);
  for (const path of ["customers", "charges", "charges"]) await system.call(checkout, `GET /v1/${path}`);
  await shows(
    page.card("Rollout"),
    /judged 3 calls\. It would have refused 2\. .* charges:list Refused The credential lacks the grant charges:read\. 2 /,
  );
  await expectUsable(page);

  const file = join(scratchFolder(), "roles.yaml");
  writeFileSync(file, await page.card("Rollout").locator("pre").innerText());
  await runCommand(["apply", file, "--yes", "--admin-token", ADMIN_TOKEN, "--control-url", system.control.url]);
  await system.expectVerdicts(checkout, [
    ["GET /v1/customers", "allowed"],
    ["GET /v1/charges", "needs charges:read"],
  ]);
  await page.card("Rollout").waitFor({ state: "detached" });
});

test("an admin sees the deployment's checks, worst first, and a phone's header holds a long name", async () => {
  const system = await startSystem();
  const { token } = await system.operator(`${"maximiliana.".repeat(4)}x@example.com`, "admin");
  const page = await visit(system, "checks", { token, ...PHONE });
  await shows(page.locator("tbody tr").first(), /^Warning/);
  await shows(page.locator("tbody"), /Backups No backup is on record.* Running: .*1 data plane/);
  await expectUsable(page);
  const [name, button] = [await page.locator(".who p").boundingBox(), await page.button("Sign out").boundingBox()];
  expect(name.x + name.width).toBeLessThanOrEqual(button.x);
  await system.proxy.stop();
  await page.button("Check again").click();
  await shows(page.locator("tbody tr").first(), /^Problem Processes No data plane/);
});

test("an open page adds no audit lines, says when it has gone stale, and pages back and forth", async () => {
  const system = await startSystem();
  for (let at = 10; at < 61; at++) await system.putRole(`r${at}`, { grants: ["charges:read"] });
  const { token } = await system.operator("audit", "viewer");
  const page = await visit(system, "roles", { token });
  const refused = await page.context().newPage();
  await refused.goto(`${system.control.url}/console/checks`);
  await shows(refused.getByRole("alert"), /needs admin access/);
  const first = page.locator("tbody tr").first();
  for (const [link, role] of [
    ["Next page", /^r35 /],
    ["Next page", /^r60 /],
    ["Previous", /^r35 /],
  ]) {
    await page.link(link).click();
    await shows(first, role);
  }

  const lines = system.audit.length;
  expect(system.audit).toContainEqual(expect.objectContaining({ operation: "ListRoles" }));
  await page.waitForResponse(/ListRoles/);
  await page.route(/\/rpc\//, (route) => route.abort());
  await shows(page.locator("main"), /r35 .*cannot be reached/);
  expect(system.audit.slice(lines)).toEqual([]);

  // A tab that is loaded during an outage finds its session by itself afterwards.
  await refused.route("**/session", (route) => route.abort(), { times: 1 });
  await refused.reload();
  await shows(refused.locator(".sign-in"), /cannot be reached/);
  await page.unroute(/\/rpc\//);
  await page.getByText(/cannot be reached/).waitFor({ state: "detached" });
  await shows(refused.getByRole("banner"), /audit viewer access/);
});
