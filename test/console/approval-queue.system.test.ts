// Working through several waiting requests, in a real browser.
import { expect, test } from "vitest";
import { approvalOf, DESK, ended, held } from "../support/approvals.ts";
import { expectUsable, PHONE, shows, useBrowser, visitor } from "../support/console.ts";
import { startSystem } from "../support/system.ts";

const visit = visitor(useBrowser());

/** Holds a refund of each amount, and opens the queue. The charges are ch_0, ch_1 and so on. */
async function openQueue(amounts, { policy = DESK, device = {} } = {}) {
  const system = await startSystem();
  const desk = await system.sign(policy, { name: "desk" });
  const ids = [];
  async function ask(amount) {
    system.clock.offsetMs = ids.length;
    ids.push(await held(system.proxy.url, desk, `POST /v1/refunds charge=ch_${ids.length}&amount=${amount}`));
  }
  for (const amount of amounts) await ask(amount);
  const page = await visit(system, "approvals", device);
  const card = (at) => page.card(new RegExp(`ch_${at}$`));
  const press = (at, name) => card(at).getByRole("button", { name }).click();
  async function approve(at) {
    await press(at, "Approve");
    await page.button("Approve and send").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
  }
  return { system, desk, ids, ask, page, card, press, approve, dialog: page.getByRole("dialog") };
}

test("on a phone, a double tap on Approve sends nothing, and the oldest of many comes first", async () => {
  const { system, ids, page, card, press, dialog } = await openQueue(Array(27).fill(2500), { device: PHONE });
  await shows(page.locator("main"), /27 requests are waiting, the oldest first\. Refund \$25\.00 of ch_0 /);
  expect(await page.title()).toMatch(/^\(27\) /);

  // Scroll a card's button to where the dialog's will be.
  await press(1, "Approve");
  const send = await page.button("Approve and send").boundingBox();
  await page.button("Cancel").tap();
  const [x, y] = [send.x + send.width / 2, send.y + send.height / 2];
  await card(1)
    .getByRole("button", { name: "Approve" })
    .evaluate((button, to) => scrollBy(0, button.getBoundingClientRect().y + button.offsetHeight / 2 - to), y);
  // The page's clock sets the time between the taps, however busy the machine is.
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await page.touchscreen.tap(x, y);
  await dialog.waitFor();
  await page.clock.runFor(300);
  await page.touchscreen.tap(x, y);
  await page.clock.resume();
  await page.getByRole("button", { name: "Approve and send", disabled: false }).waitFor();
  await shows(dialog, /ch_1,/);
  expect([(await approvalOf(system, ids[1])).state, system.stripe.writes]).toEqual(["pending", []]);

  await page.touchscreen.tap(x, y);
  expect((await ended(system, ids[1])).state).toBe("executed");
});

test("decided cards keep their place and their result when another arrives, and the overview has the unknown one", async () => {
  const { system, ask, page, card, approve } = await openQueue([2000, 2100, 2200, 2300, 2400]);
  for (const at of [0, 1, 2]) await approve(at);
  await shows(card(2), /Stripe carried it out/);
  system.stripe.answerWith(400, { error: { message: "Charge ch_3 has <b>already</b> been refunded." } }, {}, "POST");
  await approve(3);
  await shows(card(3), /Stripe says Charge ch_3 has <b>already<\/b> been refunded\./);
  await ask(2500);
  system.stripe.answerWith(500, { error: {} }, {}, "POST");
  await approve(4);
  await shows(card(4), /Stripe may have carried it out/);
  await ask(2600);
  const states = ["Executed", "Executed", "Executed", "Failed", "Outcome unknown", "Waiting", "Waiting"];
  await shows(
    page.locator("article .card-top"),
    new RegExp(`^${states.map((state, at) => `Refund \\S+ of ch_${at} Test mode ${state}`).join(" ")}$`),
  );
  await page.button("Clear the 5 that no longer wait").click();
  await shows(page.locator("article h2"), /^Refund \S+ of ch_5 Refund \S+ of ch_6$/);

  await page.link("Overview").click();
  await shows(page.card("Outcome unknown").getByRole("listitem"), /^Refund \$24\.00 of ch_4 desk · approved by admin/);
  await page.link("Show all").click();
  await shows(page.locator("tbody"), /^Refund \$24\.00 of ch_4 Outcome unknown .* admin$/);
});

test("a request that no longer fits its budget is warned of, refused, and left waiting", async () => {
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 30_000, window: "86400s" }];
  const { system, ids, page, card, press, dialog } = await openQueue([20_000, 21_000], {
    policy: { ...DESK, budgets },
  });
  await shows(card(1), /\$0\.00 spent, \$300\.00 left.*amount 21000 = \$210\.00/);

  // The page does not hear of the first approval, so only the control plane can stop the second.
  const unheard = [];
  await page.route("**/GetApproval", (route) => unheard.push(route));
  await press(1, "Approve");
  await system.approvals.approveRequest({ id: ids[0] });
  await page.button("Approve and send").click();
  await shows(dialog.getByRole("alert"), /not approved, because it would fail\. It no longer fits the budget/);
  await page.unrouteAll();
  await page.button("Cancel").click();

  const warning = /It would fail if it were approved now\..*\$100\.00 left.*\$410\.00 of \$300\.00.*It stays waiting/;
  await shows(card(1), warning);
  await shows(card(1), /\$200\.00 spent/);
  await expectUsable(page);
  await press(1, "Approve");
  await shows(dialog, warning);
  await ended(system, ids[0]);
  expect([(await approvalOf(system, ids[1])).state, system.stripe.writes.length]).toEqual(["pending", 1]);
});

test("a lost answer is called unknown until the result shows, and a colleague on the same token is noticed", async () => {
  const { system, ids, page, card, press, dialog } = await openQueue([2500, 2600]);
  await page.route("**/ApproveRequest", (route) => route.fetch().then(() => route.abort()));
  await press(0, "Approve");
  await page.button("Approve and send").click();
  await shows(dialog, /admin has approved it\. Stripe carried it out\..*We do not know whether your decision was/);
  await page.button("Close").click();

  await system.proxy.stop();
  await press(1, "Approve");
  await shows(dialog, /undone\. No data plane is ready to send it\./);
  await page.button("Cancel").click();

  await card(1).getByLabel("Comment").fill("a duplicate");
  await page.route("**/DenyRequest", async (route) => {
    await system.approvals.denyRequest({ id: ids[1], comment: "fraud" });
    await route.continue();
  });
  await press(1, "Deny");
  await page.button("Deny request").click();
  await shows(dialog.getByRole("alert"), /denied by admin already.*this changed nothing/);
  await page.button("Cancel").click();
  await shows(card(1), /someone who shares your token decided first.*You had written a duplicate.*Comment fraud/);
  expect(system.stripe.writes).toHaveLength(1);
});
