// The page of activity, in a real browser.
import { expect, test } from "vitest";
import { held, LARGE } from "../support/approvals.ts";
import { expectUsable, PHONE, search, shows, signIn, useBrowser } from "../support/console.ts";
import { send } from "../support/http.ts";
import { startServers } from "../support/servers.ts";
import { newPlace } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const open = useBrowser();

const visit = async (url, options) => signIn(await open(`${url}/console/activity`, options));
const rows = (page) => page.locator("tbody tr");

test("activity is found by any id or by filters, in local time, with a link to Stripe and no secret in the address", async () => {
  const system = await startSystem();
  await system.tenants.putTenant({ id: "live", stripeKey: "sk_live_0123456789" });
  const desk = await system.sign({ grants: ["refunds:create"], accounts: ["*"] }, { name: "desk", tenant: "live" });
  system.stripe.answerWith(
    200,
    { id: "re_9", object: "refund", amount: 1250, currency: "eur" },
    { "request-id": "req_9" },
  );
  await system.call(desk, "POST /v1/refunds charge=ch_eur&amount=1250", { "stripe-account": "acct_7" });
  await system.call(desk, "POST /v1/customers/cus_1");
  const [, { time }] = await system.entries(2, { type: "request" });
  const inTokyo = new Date(Number(time.seconds) * 1000).toLocaleTimeString("en-US", { timeZone: "Asia/Tokyo" });

  const page = await visit(system.control.url);
  await shows(rows(page), /lacks the grant customers:write\. Refused.*Signed a credential desk.*Saved a tenant live/);
  await expectUsable(page);
  for (const id of ["ch_eur", "re_9", " req_9 ", "acct_7"]) {
    await search(page, id);
    await page.waitForURL(`**/activity?q=${id.trim()}`);
    await shows(
      rows(page),
      new RegExp(`^${inTokyo.replace(/\s/, " ")} .* desk ${desk.id} 127.0.0.1 Create refunds .*€12.50 OK req_9 ↗$`),
    );
  }
  expect(await page.link("req_9").getAttribute("href")).toBe("https://dashboard.stripe.com/acct_7/logs/req_9");

  await search(page, "sk_live_0123456789");
  await page.getByRole("alert").waitFor();
  await search(page, desk.text);
  await page.waitForURL(`**/activity?q=${desk.id}`);
  await system.credentials.revokeCredential({ id: desk.id, reason: "leaked on 2026-03-01 09:00 UTC" });
  await shows(rows(page), /Revoked a credential .* leaked on Mar 1, 2026, 6:00:00 PM\./);
  await page.getByLabel("Result").selectOption("Proxy refused");
  await page.waitForURL(/verdict=refused/);
  await page.getByLabel("Time").selectOption("Between…");
  await page.getByLabel("From").fill("2020-01-01T09:00");
  await page.button("Search").click();
  await page.waitForURL(/from=2020-01-01T00%3A00/);
  await page.reload();
  await shows(rows(page), /^[^€]*Update customers cus_1 The credential lacks the grant customers:write\. Refused$/);
  expect(await page.getByLabel("From").inputValue()).toBe("2020-01-01T09:00");
  await page.getByLabel("To", { exact: true }).fill("2019-01-01T09:00");
  await page.button("Search").click();
  await shows(page.getByRole("alert"), /^The end time is before the start\.$/);
  await page.getByLabel("Time").selectOption("Last hour");
  await page.waitForURL(/verdict=refused&time=hour$/);
  await shows(rows(page), /Update customers/);
  for (const width of [1024, 720, 360]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
  }
  await page.getByLabel("Operation").fill("refund:create");
  await page.button("Search").click();
  await shows(page.getByRole("alert"), /Did you mean 'refunds:create'/);
});

test("a support lead learns what happened to a charge, or what was wrong with the search", async () => {
  const cluster = await startServers({ place: newPlace("embedded") });
  const [{ url }] = cluster.proxies;
  await cluster.putRole("support", { grants: ["refunds:create", "charges:read"], rules: [LARGE] });
  const desk = await cluster.signFor("support", {}, { name: "desk" });
  const ana = await cluster.operator("ana", "reviewer");
  for (let n = 1; n <= 25; n++) await send(url, desk.text, `POST /v1/refunds charge=ch_small${n}&amount=1`);
  for (let n = 1; n <= 15; n++) await send(url, desk.text, `POST /v1/charges/ch_${n}/capture`);
  const id = await held(url, desk, "POST /v1/refunds charge=ch_held1&amount=2500");
  await cluster.entries(41, { type: "request" });

  const page = await visit(cluster.controlUrl, PHONE);
  const main = page.locator("main");
  await page.link("Next page").click();
  await shows(rows(page), /Created an operator ana/);
  await page.link("Previous").click();
  await shows(rows(page).first(), /required by 'large refunds'\. It waits for a decision\. \$25\.00 Held$/);

  await search(page, "https://dashboard.stripe.com/test/payments/ch_held1.");
  await page.waitForURL("**/activity?q=ch_held1");
  await ana.approvals.denyRequest({ id });
  await shows(rows(page), /Denied by ana\..*It was denied, and not sent to Stripe\. \$25\.00 Denied$/);
  await page.getByLabel("Result").selectOption("Proxy refused");
  await shows(main, /No refusal by the proxy about 'ch_held1' is on record\. Searched from .* Stripe itself refused/);

  await search(page, "ch_14.");
  await shows(rows(page), / ch_14 ch_1 ch_2 and 12 more .*Refused 15 times/);
  await page.button("and 12 more").click();
  await shows(rows(page), /ch_13 ch_15/);
  await search(page, "Jenny Rosen");
  await shows(page.getByRole("alert"), /^The search has no id/);
  await search(page, desk.id.slice(-8));
  await shows(main, new RegExp(`is part of the id ${desk.id}.*15 times`));

  const offers = (label) => page.getByLabel(label).evaluate(({ list }) => [...list.options].map(({ value }) => value));
  expect([await offers("Role"), await offers("Operator")]).toEqual([["support"], ["admin", "ana"]]);
  expect(await offers("Operation")).toEqual(expect.arrayContaining(["refunds:create", "SignCredential"]));
  await page.getByLabel("Role").fill("suport");
  await search(page, "");
  await shows(main, /There is no role named 'suport'\. Try support\./);
  await page.getByRole("status").getByRole("link", { name: "support" }).click();
  await page.waitForURL(/role=support$/);
  await shows(rows(page), /15 times/);
});
