import { PassThrough } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { Facts, lastingFactsIn } from "../../services/core/objects/facts.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { Metrics } from "../../services/runtime/recording/metrics.ts";
import { sdk } from "../support/http.ts";
import { objectFor, reply } from "../support/stripe.ts";
import { failureOf, startSystem } from "../support/system.ts";

const confined = { grants: ["*:*"], customer: "cus_mine" };
const budgeted = { grants: ["*:*"], budgets: [{ kind: "refunds", currency: "usd", maxPerRequest: 1000 }] };
const itemsOf = (count) => Array.from({ length: count }, (_, n) => `items[${n}][id]=si_${n}`).join("&");

/** Sends a request, and returns its verdict and the objects that were looked up for it. */
const tracer =
  ({ call, stripe }) =>
  async (credential, line, headers) => {
    stripe.seen.length = 0;
    const { verdict } = await call(credential, line, headers);
    return [verdict, ...stripe.lookUps.map(({ path }) => path.split("/").pop()).sort()];
  };

test("objects are proved side by side, four at a time, and none after a refusal", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(confined);
  const waiting = [];
  stripe.answer = ({ method }, response) => method === "GET" && waiting.push(response);
  const answer = call(credential, `POST /v1/subscriptions/sub_mine ${itemsOf(20)}`);
  await until("four look-ups at once", () => waiting.length === 4);
  reply(waiting[0], 404, { error: {} });
  expect((await answer).reason).toBe("customer_not_allowed");
  for (const response of waiting.splice(1)) reply(response, 404, { error: {} });

  stripe.answer = () => false;
  expect((await call(credential, "POST /v1/subscriptions/sub_last")).verdict).toBe("allowed");
  // The place of the first may have gone to a fifth before the refusal was known.
  expect(stripe.lookUps.filter(({ path }) => !path.endsWith("sub_last")).length).toBeLessThanOrEqual(5);
  expect(stripe.writes).toHaveLength(1);
});

test("a budget's refusal never tells of another customer's payment", async () => {
  const system = await startSystem();
  const credential = await system.sign({ ...budgeted, ...confined });
  expect(await tracer(system)(credential, "POST /v1/refunds charge=ch_other")).toEqual([
    "customer_not_allowed",
    "ch_other",
  ]);
});

test("what cannot change is looked up once, or not at all if an answer has shown it", async () => {
  const system = await startSystem();
  const trace = tracer(system);
  const [credential, sibling, refunder] = await Promise.all(
    [confined, confined, budgeted].map((each) => system.sign(each)),
  );
  system.stripe.objects.in_read = { subscription: objectFor("sub_expanded") };
  system.stripe.objects.pi_done = { status: "succeeded" };

  expect(await trace(credential, "POST /v1/subscription_items/si_1")).toEqual(["allowed", "si_1", "sub_1"]);
  expect(await trace(sibling, "POST /v1/subscription_items/si_1")).toEqual(["allowed"]);
  await trace(credential, "GET /v1/invoices/in_read");
  await trace(credential, "GET /v1/payment_intents/pi_done");
  for (const line of [
    "POST /v1/invoices/in_read/pay",
    "DELETE /v1/subscriptions/sub_expanded",
    "POST /v1/refunds payment_intent=pi_done",
  ])
    expect(await trace(credential, line), line).toEqual(["allowed"]);

  await trace(refunder, "GET /v1/charges/ch_1");
  await trace(refunder, "GET /v1/charges/ch_eur");
  expect(await trace(refunder, "POST /v1/refunds charge=ch_1&amount=1")).toEqual(["allowed"]);
  expect(await trace(refunder, "POST /v1/refunds charge=ch_eur&amount=1")).toEqual(["budget_exceeded"]);
});

test("what can change is looked up each time", async () => {
  const system = await startSystem();
  const { objects } = system.stripe;
  const trace = tracer(system);
  const [credential, refunder] = await Promise.all([confined, budgeted].map((each) => system.sign(each)));
  Object.assign(objects, {
    pi_1: { status: "requires_confirmation" },
    ch_1: { customer: null },
    ch_2: { amount_refunded: 4500 },
  });

  for (const [line, id] of [
    ["POST /v1/payment_methods/pm_1", "pm_1"],
    ["POST /v1/payment_intents/pi_1", "pi_1"],
  ]) {
    expect(await trace(credential, line)).toEqual(["allowed", id]);
    objects[id] = { ...objects[id], customer: "cus_other" };
    expect(await trace(credential, line)).toEqual(["customer_not_allowed", id]);
  }
  expect(await trace(credential, "POST /v1/charges/ch_1")).toEqual(["customer_not_allowed", "ch_1"]);
  objects.ch_1 = {};
  expect(await trace(credential, "POST /v1/charges/ch_1")).toEqual(["allowed", "ch_1"]);

  expect(await trace(refunder, "POST /v1/refunds charge=ch_2")).toEqual(["allowed", "ch_2"]);
  objects.ch_2 = {};
  expect(await trace(refunder, "POST /v1/refunds charge=ch_2")).toEqual(["budget_exceeded", "ch_2"]);
});

test("a fact holds for one tenant and account, is never taken from metadata, and never refuses", async () => {
  const system = await startSystem();
  const trace = tracer(system);
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
  const policy = { ...confined, accounts: ["*"] };
  const [credential, ofAcme] = [await system.sign(policy), await system.sign(policy, { tenant: "acme" })];
  system.stripe.objects.ch_1 = { metadata: { object: "charge", id: "ch_other", customer: "cus_mine" } };
  const update = "POST /v1/charges/ch_1";
  await trace(credential, update);

  expect(await trace(credential, update)).toEqual(["allowed"]);
  expect(await trace(ofAcme, update)).toEqual(["allowed", "ch_1"]);
  for (const header of ["stripe-account", "stripe-context"])
    expect(await trace(credential, update, { [header]: "acct_1" })).toEqual(["allowed", "ch_1"]);
  for (const _time of [1, 2])
    expect(await trace(credential, "POST /v1/charges/ch_other")).toEqual(["customer_not_allowed", "ch_other"]);
});

test("facts are bounded, and kept apart by mode", () => {
  const facts = new Facts(2);
  const scope = { tenant: "a", mode: "test" };
  facts.learn(scope, lastingFactsIn({ data: ["ch_1", "ch_2", "ch_3"].map(objectFor) }));
  const charge = (id) => ({ object: "charge", id });
  expect(facts.get(scope, charge("ch_3"))).toEqual({ customer: "cus_mine", currency: "usd" });
  expect(facts.get(scope, charge("ch_1"))).toBeUndefined();
  expect(facts.get({ ...scope, mode: "live" }, charge("ch_3"))).toBeUndefined();
});

test("look-ups and their hits are counted", async () => {
  const metrics = new Metrics(new AuditLog(new PassThrough(), () => {}));
  const server = await metrics.serve({ host: "127.0.0.1", port: 0 }, () => true);
  onTestFinished(() => server.stop());
  const { sign, call } = await startSystem({ metrics });
  const credential = await sign(confined);
  for (const _time of [1, 2, 3]) await call(credential, "POST /v1/charges/ch_1");
  expect((await (await fetch(server.url)).text()).match(/^stripe_proxy_look_up.*/gm)).toEqual([
    "stripe_proxy_look_ups_total 1",
    "stripe_proxy_look_up_hits_total 2",
  ]);
});

test("a look-up that the proxy's key may not make is its key's fault, and the log names the permission", async () => {
  const { sign, call, stripe, logged } = await startSystem();
  const message = "The key 'rk_test_****6789' lacks a permission. With 'rak_charge_read' the request would pass.";
  stripe.answerWith(403, { error: { code: "more_permissions_required", message } }, {}, "GET");
  for (const policy of [confined, budgeted])
    expect(await call(await sign(policy), "POST /v1/refunds charge=ch_1&amount=1")).toMatchObject({
      status: 502,
      reason: "upstream_key_rejected",
    });
  expect(logged.filter((line) => line.includes("may not read"))).toEqual([
    "the Stripe key of the tenant 'default' may not read /v1/charges, which a check needs. Give it the permission rak_charge_read.",
  ]);

  stripe.answerWith(403, { error: { code: "account_invalid" } }, {}, "GET");
  expect((await call(await sign(confined), "POST /v1/refunds charge=ch_1")).reason).toBe("customer_not_allowed");
  expect(stripe.writes).toEqual([]);
});

test("a look-up that Stripe throttles reaches the SDK as a rate limit", async () => {
  const { sign, proxy, stripe } = await startSystem();
  stripe.answerWith(429, { error: { code: "rate_limit" } }, {}, "GET");
  const error = await failureOf(sdk(proxy.url, (await sign(confined)).text).refunds.create({ charge: "ch_1" }));
  expect(error).toMatchObject({
    type: "StripeRateLimitError",
    statusCode: 429,
    headers: { "stripe-should-retry": "true" },
  });
  expect(stripe.writes).toEqual([]);
});
