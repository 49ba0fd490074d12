// What a credential that is confined to one customer needs to take that customer's money.
import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import { compile } from "../../services/core/policy/policy.ts";
import { judge } from "../../services/core/verdict/verdict.ts";
import { requestOf } from "../support/arbitraries.ts";
import { sdk } from "../support/http.ts";
import { objectFor, reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const NO = "customer_not_allowed";
const policy = { grants: ["*:*"], customer: "cus_mine" };
const rows = (verdict, lines) => lines.map((line) => [line, verdict]);

test("what has no customer yet can be bound to ours, and another customer's cannot", async () => {
  const { expectVerdicts } = await startSystem();
  const bindings = (whose) => [
    `POST /v1/payment_methods/pm_${whose}/attach customer=cus_mine`,
    `POST /v1/payment_intents amount=1&payment_method=pm_${whose}`,
    `POST /v1/payment_intents/pi_mine/confirm confirmation_token=ctoken_${whose}`,
    `POST /v1/setup_intents payment_method=pm_${whose}`,
    `POST /v1/setup_intents payment_method_data[us_bank_account][token]=tok_${whose}`,
    `POST /v1/customers/cus_mine/sources source=tok_${whose}`,
    `POST /v1/customers/cus_mine source=src_${whose}`,
    `POST /v1/customers/cus_mine invoice_settings[default_payment_method]=pm_${whose}`,
    `POST /v1/subscriptions default_payment_method=pm_${whose}`,
    `POST /v1/subscriptions discounts[0][promotion_code]=promo_${whose}`,
    `POST /v1/invoices account_tax_ids[0]=txi_${whose}`,
    `POST /v1/payment_methods card[token]=tok_${whose}`,
    `POST /v1/payment_intents/pi_mine/confirm source=src_${whose}`,
    `POST /v1/subscriptions source=tok_${whose}`,
    `POST /v1/customers/cus_mine card=tok_${whose}`,
  ];
  await expectVerdicts(policy, [
    ...rows("allowed", ["guest", "mine"].flatMap(bindings)),
    ...rows(NO, ["other", "missing"].flatMap(bindings)),
  ]);
});

test("what has no customer cannot be read, changed, cloned or given to another", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  Object.assign(stripe.objects, {
    pm_account_guest: { customer_account: "acct_1" },
    ctoken_used_guest: { payment_intent: "pi_guest" },
  });
  await expectVerdicts(
    policy,
    rows(NO, [
      "GET /v1/payment_methods/pm_guest",
      "GET /v1/tokens/tok_guest",
      "GET /v1/confirmation_tokens/ctoken_guest",
      "GET /v1/sources/src_guest",
      "GET /v1/tax_ids/txi_guest",
      "POST /v1/payment_methods/pm_guest metadata[a]=b",
      "POST /v1/promotion_codes/promo_guest active=false",
      "POST /v1/payment_methods payment_method=pm_guest",
      "POST /v1/sources original_source=src_guest",
      "POST /v1/tokens bank_account[payment_method]=pm_guest",
      "POST /v1/payment_methods/pm_guest/attach customer=cus_other",
      "POST /v1/payment_methods/pm_account_guest/attach customer=cus_mine",
      "POST /v1/payment_intents confirmation_token=ctoken_used_guest",
      "POST /v1/payment_intents/pi_guest customer=cus_mine",
    ]),
  );
});

test("a linked bank account must be the customer's", async () => {
  const { expectVerdicts } = await startSystem();
  const uses = (whose) => [
    `POST /v1/payment_intents payment_method_data[us_bank_account][financial_connections_account]=fca_${whose}`,
    `POST /v1/payment_methods us_bank_account[financial_connections_account]=fca_${whose}`,
    `GET /v1/financial_connections/accounts/fca_${whose}`,
  ];
  await expectVerdicts(policy, [...rows("allowed", uses("mine")), ...rows(NO, ["other", "guest"].flatMap(uses))]);
});

test("a detach that worked can be retried under its key", async () => {
  const { sign, proxy, stripe, expectVerdicts } = await startSystem();
  stripe.answer = ({ method }, response) => {
    if (method !== "POST") return false;
    stripe.objects.pm_1 = { customer: null };
    // The first answer is lost on its way.
    return stripe.writes.length === 1
      ? response.destroy()
      : reply(response, 200, { ...objectFor("pm_1"), customer: null });
  };
  const client = sdk(proxy.url, (await sign(policy)).text, { maxNetworkRetries: 1 });
  expect(await client.paymentMethods.detach("pm_1")).toMatchObject({ id: "pm_1", customer: null });
  expect(new Set(stripe.writes.map(({ headers }) => headers["idempotency-key"])).size).toBe(1);
  await expectVerdicts(policy, [
    ["POST /v1/payment_methods/pm_guest/detach", NO],
    ["POST /v1/payment_methods/pm_other/detach", NO, { "idempotency-key": "a" }],
  ]);
});

test("what hangs from the customer's object can be expanded, and what lies beyond it is checked", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  const expand = (path, id = "ch_mine") => `GET /v1/charges/${id}?expand[]=${path}`;
  stripe.objects.ch_beyond = { application_fee: { object: "application_fee", charge: objectFor("ch_other") } };
  const sellers = { ...objectFor("ch_guest"), source_transfer: "tr_1" };
  stripe.objects.ch_passed_on = { transfer: { object: "transfer", destination_payment: sellers } };
  await expectVerdicts(policy, [
    ...rows("allowed", [
      expand("transfer.destination_payment", "ch_passed_on"),
      expand("balance_transaction"),
      expand("application_fee.balance_transaction"),
      expand("refunds.data.balance_transaction"),
      expand("transfer"),
      "POST /v1/payment_intents expand[]=latest_charge.balance_transaction",
    ]),
    ...rows(NO, [
      expand("balance_transaction", "ch_other"),
      expand("balance_transaction.source"),
      expand("application_fee.account"),
      expand("transfer.destination"),
      expand("application_fee.charge", "ch_beyond"),
      "GET /v1/balance_transactions/txn_1",
      "GET /v1/transfers/tr_1",
    ]),
  ]);
});

test("a list or a creation is confined by the parent or the owner that it names", async () => {
  const { expectVerdicts } = await startSystem();
  const confined = (whose) => [
    `GET /v1/invoice_payments?payment[type]=payment_intent&payment[payment_intent]=pi_${whose}`,
    `GET /v1/tax_ids?owner[type]=customer&owner[customer]=cus_${whose}`,
    `POST /v1/tax_ids owner[type]=customer&owner[customer]=cus_${whose}`,
    `POST /v1/financial_connections/sessions account_holder[type]=customer&account_holder[customer]=cus_${whose}`,
  ];
  await expectVerdicts(policy, [
    ...rows("allowed", confined("mine")),
    ...rows(NO, [
      ...confined("other"),
      "GET /v1/invoice_payments",
      "GET /v1/tax_ids",
      "POST /v1/tax_ids owner[type]=self&owner[customer]=cus_mine",
    ]),
  ]);
});

test("a meter is the shop's, and its usage is each customer's own", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  const usage = "/v1/billing/meters/mtr_1/event_summaries";
  await expectVerdicts(policy, [
    [`GET ${usage}?customer=cus_other`, NO],
    ["GET /v1/entitlements/active_entitlements?expand[]=data.feature", "allowed"],
    [`GET ${usage}`, "allowed"],
  ]);
  expect(stripe.seen.at(-1).path).toBe(`${usage}?customer=cus_mine`);
});

test("what is the shop's can be read and named, and not changed", async () => {
  const { expectVerdicts } = await startSystem();
  await expectVerdicts({ ...policy, grants: ["*:*", "billing_portal.sessions:create"] }, [
    ...rows("allowed", [
      "GET /v1/shipping_rates",
      "GET /v1/billing_portal/configurations/bpc_1",
      "GET /v1/payment_method_configurations",
      "GET /v1/promotion_codes/promo_guest",
      "POST /v1/checkout/sessions shipping_options[0][shipping_rate]=shr_1&payment_method_configuration=pmc_1",
      "POST /v1/billing_portal/sessions configuration=bpc_1",
      "POST /v1/subscriptions items[0][price_data][unit_amount]=1&discounts[0][coupon]=FREE&trial_end=4000000000",
    ]),
    ...rows(NO, [
      "POST /v1/shipping_rates",
      "POST /v1/billing_portal/configurations/bpc_1",
      "POST /v1/payment_method_configurations/pmc_1",
      "GET /v1/promotion_codes/promo_other",
    ]),
  ]);
});

test("a promotion code is found by its text if it is open to all or ours, and another's is not found", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const codes = { OPEN: ["promo_guest"], EACH: ["promo_other", "promo_mine"], THEIRS: ["promo_other"] };
  stripe.answer = ({ path }, response) => {
    const { code, customer } = Object.fromEntries(new URL(path, "http://stripe").searchParams);
    const all = (codes[code] ?? Object.values(codes).flat()).map(objectFor);
    const data = all.filter((each) => !customer || each.customer === customer);
    reply(response, 200, { object: "list", data, has_more: false });
  };
  const client = sdk(proxy.url, (await sign(policy)).text);
  const found = async (code) => (await client.promotionCodes.list({ code })).data.map(({ id }) => id);
  expect(await Promise.all(["OPEN", "EACH", "THEIRS", undefined].map(found))).toEqual([
    ["promo_guest"],
    ["promo_mine"],
    [],
    ["promo_mine"],
  ]);
});

test("the customer is not added where Stripe would read it as something else, or refuse it", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(policy);
  const lines = [
    "POST /v1/payment_methods type=card",
    "POST /v1/tokens card[number]=4242424242424242",
    "POST /v1/sources type=sepa_debit",
    "POST /v1/test_helpers/test_clocks frozen_time=1",
    "POST /v1/tax/calculations customer_details[address][country]=US",
  ];
  for (const line of lines) await call(credential, line);
  expect(stripe.seen.map(({ method, path, body }) => `${method} ${path} ${body}`)).toEqual(lines);
  expect((await call(credential, "POST /v1/checkout/sessions customer_email=a")).json().error).toMatchObject({
    code: NO,
    message: expect.stringContaining("`customer_email`"),
  });
});

test("each creation that gets the customer added was read for what that means there", () => {
  const terms = compile(create(PolicySchema, policy));
  const adding = OPERATIONS.filter(({ route, access }) => {
    const request = access === "write" && !route.includes("{}") && requestOf(route);
    return request && judge({ credential: { terms }, mask: terms.mask }, [], request).plan.additions.length > 0;
  });
  expect(adding.map(({ name }) => name).sort()).toEqual([
    "billing.credit_grants:create",
    "billing_portal.sessions:create",
    "charges:create",
    "checkout.sessions:create",
    "customer_sessions:create",
    "ephemeral_keys:create",
    "invoice_items:create",
    "invoices:create",
    "invoices:create_preview",
    "payment_intents:create",
    "promotion_codes:create",
    "quotes:create",
    "setup_intents:create",
    "subscription_schedules:create",
    "subscriptions:create",
    "tax.calculations:create",
    "treasury.outbound_payments:create",
  ]);
});
