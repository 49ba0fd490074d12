// The Webhooks page, in a real browser.
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { MAX_ATTEMPTS } from "../../services/webhook-relay/dispatch.ts";
import { expectUsable, PHONE, search, shows, useBrowser, visitor } from "../support/console.ts";
import { redisClient } from "../support/stores.ts";
import { objectFor } from "../support/stripe.ts";
import { charge, eventOf, idsOf, postEvent, startRelaySystem, subscribe } from "../support/webhooks.ts";

const openSignedIn = visitor(useBrowser());

async function visit(system, query, options = {}) {
  const page = await openSignedIn(system, `webhooks?${query}`, options);
  return Object.assign(page, {
    row: (event) => page.locator("tr", { has: page.getByText(event.id, { exact: true }) }),
    outcome: page.locator(".outcome"),
    async confirm(name) {
      await page.locator("dialog:not(.new)").getByRole("button", { name }).click();
      await page.locator("dialog").waitFor({ state: "detached" });
    },
  });
}

const mend = (receiver) => {
  receiver.answer = (response) => response.end();
};

/** Stands in for three days of attempts: each event's first is its last. */
async function failForGood(system, receiver, events) {
  const [redis, key] = [redisClient(), `{${system.place.prefix}}:queue2:${receiver.id}:deliveries`];
  const { id } = receiver.credential;
  receiver.answer = (response) => response.writeHead(503).end();
  await system.credentials.pauseCredentials({ id });
  for (const event of events) await postEvent(system.relay.url, event);
  await until("no attempt to be under way", async () =>
    (await system.deliveries({ state: DeliveryState.PENDING })).every(({ description }) => /paused/.test(description)),
  );
  for (const event of events) {
    const stored = await redis.hget(key, event.id);
    await redis.hset(key, event.id, stored.replace('"attempts":0', `"attempts":${MAX_ATTEMPTS - 1}`));
  }
  await system.credentials.resumeCredentials({ id });
  await system.settled();
}

test("Retry on a row that was delivered meanwhile sends nothing, and Resend asks first", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"]);
  const event = charge();
  receiver.answer = (response) => response.writeHead(503).end();
  await postEvent(system.relay.url, event);
  const page = await visit(system, "");
  await shows(page.row(event), /The receiver answered 503. It will be tried again./);

  // The row stays stale for as long as the page's reads go unanswered.
  await page.route("**/ListDeliveries", (route) => route.abort());
  mend(receiver);
  await system.settled();
  await page.button("Retry").click();
  await shows(page.outcome, `${event.id} has been delivered since it was shown, so it was not sent again.`);
  await page.unroute("**/ListDeliveries");
  await shows(page.row(event), /Delivered\./);
  expect(await page.button("Retry").isDisabled()).toBe(true);
  await system.settled();
  expect(receiver.events).toHaveLength(1);

  await page.button("Dismiss").click();
  await page.link("Delivered 1").click();
  await page.button("Resend").click();
  await shows(page.locator("dialog"), `${event.id} has already been delivered`);
  await page.confirm("Send it again");
  await shows(page.outcome, `${event.id}: Delivered.`);
  expect(receiver.events).toHaveLength(2);

  const unreadable = eventOf("invoice.paid", objectFor("in_mine"));
  await system.relayAll([unreadable]);
  await page.button("Dismiss").click();
  await page.link("Withheld 1").click();
  await shows(page.row(unreadable), /Withheld. The subscriber lacks the grant invoices:read./);

  await Promise.all([system.relay.stop(), system.credentials.pauseCredentials({ id: receiver.credential.id })]);
  await page.button("Retry").click();
  await shows(page.outcome, /Queued, but not sent while the subscriber is paused and no relay is running/);
  await shows(page.locator("main"), /No webhook relay is running.*Subscriptions.*It is paused/);
});

test("a failed delivery shows its cause, and is retried, alone or with the whole backlog", async () => {
  const system = await startRelaySystem();
  const receiver = await subscribe(system, ["charges:read"]);
  const events = Array.from({ length: 27 }, () => charge());
  await failForGood(system, receiver, events);
  const listed = (await system.deliveries()).map(({ eventId }) => ({ id: eventId }));
  const [event, onSecondPage] = [listed[15], listed[26]];

  const page = await visit(system, "state=failed");
  await shows(page.card("Subscriptions"), new RegExp(`127.0.0.1.* ${receiver.id} ${receiver.credential.id} all`));
  await shows(page.row(event), /charge.succeeded .* Failed after 83 attempts. The receiver answered 503./);
  const { token } = await system.operator("finance", "approver");
  // A receiver is named by its address also when it is on another page of the subscriptions.
  await subscribe(system, ["invoices:read"], { eventTypes: ["invoice.*"] });
  const { nextPageToken } = await system.webhooks.listSubscriptions({ pageSize: 1 });
  const approver = await visit(system, `state=failed&subscriptions=${nextPageToken}`, { token, ...PHONE });
  await search(approver, `https://dashboard.stripe.com/test/events/${onSecondPage.id}`);
  await shows(
    approver.card("Deliveries").locator("tbody"),
    new RegExp(`^charge.succeeded ${onSecondPage.id} [^_]*503[^_]*$`),
  );
  expect(await approver.getByRole("button", { name: /Retry/ }).count()).toBe(0);
  await expectUsable(approver);
  await approver.close();

  mend(receiver);
  const button = page.row(event).getByRole("button");
  await button.scrollIntoViewIfNeeded();
  const { y } = await button.boundingBox();
  await button.click();
  await shows(page.outcome, `${event.id}: Delivered.`);
  await shows(page.row(event), /Delivered\./);
  expect(idsOf(receiver.events)).toEqual([event.id]);
  expect((await button.boundingBox()).y).toBeCloseTo(y, 0);
  expect(await button.evaluate((element) => element === document.activeElement)).toBe(true);

  await page.button("Dismiss").click();
  await page.button("Retry all").click();
  await shows(page.locator("dialog"), /This queues 26 failed deliveries to all receivers/);
  // While the dialog is open, a colleague retries one, and another fails.
  await system.webhooks.retryDelivery({ id: `${receiver.id}.${onSecondPage.id}` });
  await system.settled();
  await failForGood(system, receiver, [charge()]);
  mend(receiver);
  await page.confirm("Retry them");
  await shows(page.outcome, /Queued 25 deliveries. 1 other had changed since, and was left alone./);
  await shows(page.locator(".tabs"), "Pending 0 Failed 1 Withheld 0 Delivered 27");
  expect(idsOf(receiver.events)).toEqual(idsOf(events));
});
