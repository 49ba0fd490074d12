// Signing in, and deciding, in a real browser.
import http from "node:http";
import { expect, test } from "vitest";
import { ASKS, approvalOf, approved, DESK, held, keyed, LARGE, REFUND } from "../support/approvals.ts";
import { expectUsable, PHONE, shows, signIn, useBrowser } from "../support/console.ts";
import { send, serve } from "../support/http.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const open = useBrowser();
const MARKUP = '<img src=x onerror="alert(1)">';

async function startDesk(policy = DESK, name = "desk") {
  const system = await startSystem();
  const desk = await system.sign(policy, { name });
  const ask = (line = REFUND, headers = {}) => held(system.proxy.url, desk, line, headers);
  return { ...system, desk, ask, url: `${system.control.url}/console/` };
}

test("a link signs in and leaves no trace, a wrong token says why, and signing out ends it", async () => {
  const { control, url } = await startDesk();
  const { link } = (await send(control.url, ADMIN_TOKEN, "POST /console/link", { "console-request": "1" })).json();
  const page = await open(`${url}#code=${link}`);
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  expect(page.url()).toBe(url);
  await page.reload();
  await page.button("Sign out").waitFor();
  expect(await page.evaluate(() => [localStorage.length, sessionStorage.length, document.cookie])).toEqual([0, 0, ""]);
  expect(await page.context().cookies()).toMatchObject([{ path: "/console", httpOnly: true }]);

  await page.button("Sign out").click();
  await page.getByLabel("Token").waitFor();
  await page.goto(`${url}#code=${link}`);
  await shows(page.getByRole("alert"), /expired or was already used/);
  await page.getByLabel("Token").fill("spop_mistyped");
  await page.keyboard.press("Enter");
  await shows(page.getByRole("alert"), /not an operator's token/);
  expect([await page.getByLabel("Token").inputValue(), page.url()]).toEqual(["spop_mistyped", url]);
  await expectUsable(page);
});

test("a card shows the budget that asked, and follows what it has left", async () => {
  const system = await startDesk({ grants: DESK.grants, budgets: [ASKS] });
  await system.ask();
  const page = await signIn(await open(`${system.url}approvals`, PHONE), ADMIN_TOKEN);
  await shows(
    page.getByRole("article"),
    /the budget refunds up to \$10\.00 a day, then ask \$0\.00 spent, \$10\.00 left It now has \$10\.00 left/,
  );
  await system.call(system.desk, "POST /v1/refunds charge=ch_1&amount=400");
  await shows(page.getByRole("article"), /has \$6\.00 left, and this request would make it \$29\.00 of \$10\.00/);
  await expectUsable(page);
});

test("a card shows the caller's note and who is still needed, until the second reviewer has approved", async () => {
  const system = await startDesk({ ...DESK, rules: [{ ...LARGE, approvers: ["group:finance"], approvals: 2 }] });
  const [ana, ben] = await Promise.all(
    ["ana", "ben"].map((name) => system.operator(name, "reviewer", { groups: ["finance"] })),
  );
  const id = await system.ask(REFUND, { "stripe-proxy-note": MARKUP });
  const page = await signIn(await open(`${system.url}approvals/${id}`, PHONE), ana.token);
  await shows(page.getByRole("article"), /Still needs 2 approvals from group:finance.*<img src=x/);
  await page.getByLabel("Comment").fill("I rang them");
  await page.button("Approve").tap();
  await page.button("Give my approval").tap();
  await shows(page.getByRole("article"), /by ana Comments ana: I rang them Still needs 1 more approval from group:fin/);
  expect([await page.button("Approve").count(), await page.button("Deny").count()]).toEqual([0, 1]);
  expect(system.stripe.writes).toEqual([]);
  await page.button("Deny").tap();
  await approved(ben, id);
  await shows(page.getByRole("article"), /Approved by ana, ben.*Your approval was recorded.*Stripe carried it out/);
});

test("on a phone, a new request shows by itself, is approved with a comment, and then shows its result", async () => {
  const system = await startDesk();
  const { token } = await system.operator("finance", "approver");
  const page = await signIn(await open(`${system.url}approvals`, PHONE), token);
  await shows(page.locator("main"), /Nothing is waiting/);
  const id = await system.ask();
  await shows(
    page.getByRole("article"),
    /Refund \$25\.00 of ch_123.*Asked by desk cred_.*the rule large refunds ask before refunds:create over \$10\.00.*POST \/v1\/refunds charge ch_123 amount 2500/,
  );
  expect(await page.title()).toBe("(1) Approvals · stripe-proxy");
  await expectUsable(page);

  await page.getByLabel("Comment").fill("agreed by phone");
  await page.button("Approve").tap();
  await expectUsable(page);
  await page.button("Cancel").tap();
  expect((await approvalOf(system, id)).state).toBe("pending");
  await page.button("Approve").tap();
  await page.button("Approve and send").dblclick();
  await shows(page.getByRole("article"), /Stripe carried it out.*Decided by finance.*agreed by phone.*200.*req_1/);
  expect(await page.link("req_1").getAttribute("href")).toBe("https://dashboard.stripe.com/test/logs/req_1");
  expect(system.stripe.writes).toHaveLength(1);
  await expectUsable(page);
  await page.link("History").tap();
  await shows(page.getByRole("table"), /Refund \$25\.00 of ch_123.*Executed.*finance/);
});

test("by keyboard, from a notification's link, a repeat is named first and denied", async () => {
  const system = await startDesk();
  await approved(system, await system.ask(REFUND, keyed("first")));
  const id = await system.ask(REFUND, keyed("second"));
  const page = await signIn(await open(`${system.url}approvals/${id}`));
  await shows(
    page.getByRole("article"),
    /^This is a repeat\. The same request was held before, on .* Stripe carried it out\./,
  );

  const focused = () => page.evaluate(() => (document.activeElement.labels?.[0] ?? document.activeElement).textContent);
  async function tabTo(label) {
    for (let presses = 0; presses < 30 && (await focused()) !== label; presses++) await page.keyboard.press("Tab");
    expect(await focused()).toBe(label);
  }
  await tabTo("Comment");
  await page.keyboard.type("paid already\n");
  await tabTo("Deny");
  await page.keyboard.press("Enter");
  await page.getByRole("dialog").waitFor();
  expect(await focused()).toBe("Cancel");
  await tabTo("Deny request");
  await page.getByRole("button", { name: "Deny request", disabled: false }).waitFor();
  await page.keyboard.press("Enter");
  await shows(page.getByRole("article"), /It was denied, and not sent/);
  expect(await approvalOf(system, id)).toMatchObject({ state: "denied", comment: "paid already" });
  expect(system.stripe.writes).toHaveLength(1);
});

test("a comment outlasts an outage and the end of a session, and another's decision takes the buttons away", async () => {
  const system = await startDesk();
  const [first, second] = [await system.ask(), await system.ask("POST /v1/refunds charge=ch_456&amount=3000")];
  const page = await signIn(await open(`${system.url}approvals`));
  const card = page.card("ch_123");
  await card.getByLabel("Comment").fill("a long explanation");
  await card.getByRole("link", { name: "desk" }).click();
  await page.goBack();
  await page.card("ch_456").getByLabel("Comment").fill("too late");
  await card.getByRole("button", { name: "Deny" }).click();
  await page.context().setOffline(true);
  await page.button("Deny request").click();
  await shows(page.getByRole("dialog"), /The control plane cannot be reached/);

  await page.context().clearCookies();
  await page.context().setOffline(false);
  await shows(page.getByRole("alert"), /Your session has ended/);
  await (await system.operator("finance", "approver")).approvals.denyRequest({ id: second });
  await signIn(page);
  await page.button("Deny request").click();
  await shows(card, /It was denied/);
  expect((await approvalOf(system, first)).comment).toBe("a long explanation");
  await shows(page.card("ch_456"), /finance decided first.*You had written too late.*It was denied/);
  expect(await page.button("Approve").count()).toBe(0);

  // The next one comes below the decided ones, and approving it is warned against while its credential is paused.
  await system.ask("POST /v1/refunds charge=ch_789&amount=3000");
  await system.credentials.pauseCredentials({ id: system.desk.id });
  await shows(page.locator("article h2"), /ch_123.*ch_456.*ch_789/);
  await page.button("Approve").click();
  await shows(page.getByRole("dialog"), /Its credential is paused/);
});

test("a tab does not act as an operator who has signed in in another, and shows them from then on", async () => {
  const system = await startDesk();
  const id = await system.ask();
  const page = await signIn(await open(`${system.url}approvals`), (await system.operator("finance", "approver")).token);
  await page.button("Deny").click();
  await page.route("**/ListApprovals", () => {});
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "console-request": "1" };
  await page.request.post(`${system.url}session`, { headers });
  await page.evaluate(() => document.querySelector("dialog form")?.requestSubmit());
  await shows(page.getByRole("banner"), /admin admin access/);
  expect((await approvalOf(system, id)).state).toBe("pending");
});

test("names, rules, parameters and comments stay text, and a viewer gets neither parameters nor buttons", async () => {
  const system = await startDesk({ ...DESK, rules: [{ ...LARGE, name: MARKUP }] }, `${MARKUP}\u202e\u200b❤️`);
  const note = encodeURIComponent(`${MARKUP}\nApproved\u200b${"W".repeat(300)}`);
  const id = await system.ask(`${REFUND}&metadata[${encodeURIComponent("<b>")}]=${note}`);
  const viewer = await signIn(await open(`${system.url}approvals`), (await system.operator("audit", "viewer")).token);
  await shows(viewer.getByRole("article"), /Only those who may approve requests see its parameters/);
  expect(await viewer.getByRole("article").innerText()).not.toContain("WWW");
  expect(await viewer.locator("main").getByRole("button").count()).toBe(0);

  await system.approvals.denyRequest({ id, comment: `<script>alert(1)</script>${MARKUP}` });
  const page = await signIn(await open(`${system.url}approvals/${id}`, PHONE));
  await shows(page.getByRole("article"), /Comment/);
  const text = await page.getByRole("article").innerText();
  for (const piece of [
    `${MARKUP}\\u202e\\u{200b}❤️`,
    `the rule ${MARKUP}`,
    "metadata[<b>]",
    `${MARKUP}\\u000aApproved\\u{200b}W`,
    "<script>",
  ])
    expect(text).toContain(piece);
  expect(await page.locator("main :is(img, script, b)").count()).toBe(0);
  await expectUsable(page);
});

test("a page on another port of the same host can neither act with the session nor frame the console", async () => {
  const system = await startDesk();
  const id = await system.ask();
  const page = await signIn(await open(system.url));
  const otherUrl = await serve(
    http.createServer((_, response) =>
      response.setHeader("content-type", "text/html").end(`<iframe src="${system.url}"></iframe>`),
    ),
  );
  const other = await page.context().newPage();
  await other.goto(otherUrl);
  const statuses = [];
  other.on("response", (response) => statuses.push(response.status()));
  await other.evaluate(
    async ([rpc, body]) => {
      const marked = { "content-type": "application/json", "console-request": "1" };
      for (const more of [
        { mode: "no-cors" },
        { headers: marked },
        { headers: { "content-type": "application/json" } },
      ])
        await fetch(rpc, { method: "POST", credentials: "include", body, ...more }).catch(() => {});
    },
    [`${system.url}rpc/stripeproxy.v1.ApprovalService/ApproveRequest`, JSON.stringify({ id })],
  );
  expect(statuses).not.toContain(200);
  expect((await approvalOf(system, id)).state).toBe("pending");
  expect(other.frames()[1].url()).toMatch(/^chrome-error:/);
});

test("the console works under another path, behind a load balancer", async () => {
  const system = await startDesk();
  const id = await system.ask();
  const balancer = await serve(
    http.createServer((request, response) => {
      const { method, headers, url } = request;
      const inner = http.request(system.control.url + url.replace("/pay/my-console/", "/console/"), {
        method,
        headers,
      });
      inner.on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
      request.pipe(inner.on("error", () => response.destroy()));
    }),
  );
  const page = await signIn(await open(`${balancer}/pay/my-console/approvals/${id}`));
  await page.link("desk").click();
  await shows(page.locator("main"), /What it may do/);
  expect(page.url()).toBe(`${balancer}/pay/my-console/credentials/${system.desk.id}`);
});
