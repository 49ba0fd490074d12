// A role or a pause that changes while a request is under way.
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { begin, FORM, MULTIPART, multipart, part } from "../support/http.ts";
import { objectFor, reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const budget = (maxTotal) => ({ budgets: [{ kind: "refunds", currency: "usd", maxTotal }] });
const BEFORE = { grants: ["refunds:create", "balance:read"], accounts: ["acct_1"], ...budget(1000) };

test.each([
  ["a lost grant", { grants: ["balance:read"] }, "grant_missing"],
  ["other addresses", { cidrs: ["10.0.0.0/8"] }, "address_not_allowed"],
  ["another account", { accounts: ["acct_2"] }, "feed_stale"],
  ["a lower budget", budget(100), "feed_stale"],
  ["a customer", { customer: "cus_other" }, "feed_stale"],
  ["hidden fields", { redact: ["pii"] }, "feed_stale"],
  ["a stamp", { stampMetadata: { team: "a" } }, "feed_stale"],
  ["a higher budget", budget(2000), "allowed"],
  ["other grants that still allow it", { grants: ["refunds:write"] }, "allowed"],
  ["paused writes", undefined, "credential_paused"],
])("a refund that waits for a look-up meets %s", async (_, change, verdict) => {
  const { putRole, signFor, call, stripe, credentials, roles } = await startSystem();
  await putRole("desk", BEFORE);
  const credential = await signFor("desk");
  const lookUp = new Promise((resolve) => {
    stripe.answer = ({ method }, response) => (method === "GET" ? resolve(response) : reply(response, 200, {}));
  });
  const answer = call(credential, "POST /v1/refunds charge=ch_mine&amount=500");
  const held = await lookUp;
  await (change
    ? putRole("desk", { ...BEFORE, ...change })
    : credentials.pauseCredentials({ role: "desk", writesOnly: true }));
  reply(held, 200, objectFor("ch_mine"));

  const { verdict: got, headers } = await answer;
  const sent = verdict === "allowed" ? 1 : 0;
  expect([got, stripe.writes.length, (await roles.getRole({ id: "desk" })).budgets[0].spent]).toEqual([
    verdict,
    sent,
    500n * BigInt(sent),
  ]);
  if (verdict === "feed_stale") expect(headers["stripe-should-retry"]).toBe("true");
});

test("a body that is still arriving is judged by the new role, and an upload does not end under another account", async () => {
  const { putRole, signFor, proxy, stripe } = await startSystem();
  const policy = { grants: ["files:create", "payouts:create"], accounts: ["acct_1"] };
  await putRole("desk", policy);
  const { text } = await signFor("desk");
  const [form, upload] = [
    begin(proxy.url, text, "POST /v1/payouts", FORM),
    begin(proxy.url, text, "POST /v1/files", MULTIPART),
  ];
  form.outgoing.write("currency=usd&amount=");
  upload.outgoing.write(part("file", "x".repeat(500_000)));
  await until("the upload to be at Stripe", () => stripe.begun === 1);
  await putRole("desk", {
    ...policy,
    accounts: ["acct_2"],
    budgets: [{ kind: "payouts", currency: "usd", maxTotal: 5 }],
  });
  form.outgoing.end("6");
  upload.outgoing.end(multipart(""));
  expect([(await form.reply).reason, (await upload.reply).reason, stripe.writes]).toEqual([
    "budget_exceeded",
    "feed_stale",
    [],
  ]);
});
