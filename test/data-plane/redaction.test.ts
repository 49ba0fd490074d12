import Stripe from "stripe";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { example } from "../support/manual.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";
import { ENDPOINT_SECRET, eventOf, postEvent, subscribe } from "../support/webhooks.ts";

const search = (query, resource = "customers") => `GET /v1/${resource}/search?query=${encodeURIComponent(query)}`;

/** Returns a function that has Stripe answer a request with a body, and gives what the policy shows of it. */
async function viewUnder(policy) {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign({ grants: ["*:*"], ...policy });
  return async (line, body, status = 200) => {
    stripe.answerWith(status, body);
    const answer = await call(credential, line);
    expect(answer.status, answer.text).toBe(status);
    return JSON.parse(answer.text);
  };
}

test("hidden fields become null at any depth, and all else keeps its spelling", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign({ grants: ["*:*"], redact: ["pii", "Secret_Note"] });
  const body = (hidden) =>
    `{"big": 12345678901234567890, "rate": 1.10, "s": "\\u00e9 \\"email\\": x",\n "data": [{"em\\u0061il": ${hidden('"a@example.com"')}, "address": ${hidden('{"a": ["}"]}')}, "metadata": {"secret_note": ${hidden("7")}}}]}`;
  for (const status of [200, 402]) {
    stripe.answerWith(
      status,
      body((value) => value),
    );
    for (const line of ["GET /v1/events", "POST /v1/charges"])
      expect(await call(credential, line)).toMatchObject({ status, text: body(() => "null") });
  }
  stripe.answerWith(200, "email,name", { "content-type": "text/csv" });
  expect((await call(credential, "GET /v1/brand_new")).reason).toBe("upstream_unreachable");
});

test("a hidden field cannot be learnt by filtering, searching or downloading", async () => {
  const { expectVerdicts } = await startSystem();
  const refused = [
    "GET /v1/customers?email=a",
    "GET /v1/checkout/sessions?customer_details[email]=a",
    search("created>1 AND -EMAIL~'a'"),
    search("metadata['phone']:'1'"),
    search('metadata["a\\"]:"]:  "1:" OR email~"a"'),
    search("created>1 'email"),
    search("name:'Pat'"),
    search("metadata['name']:'Pat'", "products"),
    search("billing_details.address.postal_code:'1'", "charges"),
    "GET /v1/radar/value_list_items?value_list=rsl_1&value=a",
    "GET /v1/radar/value_lists?contains=a",
    "GET /v1/brand_new?email=a",
    "GET /v1/files/file_1/contents",
    "GET /v1/quotes/qt_1/pdf",
  ];
  const allowed = [
    search("metadata['plan']:'email'"),
    "POST /v1/customers email=a",
    "GET /v1/customers?limit=1",
    search("name:'Mug' AND active:'true'", "products"),
  ];
  await expectVerdicts({ grants: ["*:*"], redact: ["pii"] }, [
    ...refused.map((line) => [line, "field_restricted"]),
    ...allowed.map((line) => [line, "allowed"]),
  ]);
  await expectVerdicts({ grants: ["*:*"], redact: ["pii", "name"] }, [
    [search("name:'Mug'", "products"), "field_restricted"],
  ]);
});

test("pii goes by object: in lists, searches, expansions and errors, and where there is no tag", async () => {
  const view = await viewUnder({ redact: ["pii"] });
  const product = { name: "Mug", id: "prod_1", object: "product" };
  const taxId = { value: "DE123", type: "eu_vat", object: "tax_id" };
  const hiddenTaxId = { ...taxId, value: "[redacted]" };
  expect(await view("GET /v1/prices/price_1?expand[]=product", { product, object: "price" })).toEqual({
    product,
    object: "price",
  });
  expect((await view(search("active:'true'", "products"), { data: [product], object: "search_result" })).data).toEqual([
    product,
  ]);
  expect((await view("GET /v1/tax_ids", { data: [taxId], object: "list" })).data).toEqual([hiddenTaxId]);
  expect(await view("GET /v1/tax_ids/txi_1", { value: "DE123" })).toEqual({ value: "[redacted]" });
  expect(await view("GET /v1/brand_new", { data: [taxId, product], object: "list" })).toMatchObject({
    data: [hiddenTaxId, product],
  });

  const error = {
    message: "Your card was declined.",
    payment_method: { billing_details: { name: "Pat", address: { city: "Oslo" } }, upi: { vpa: "pat@bank" } },
    source: { object: "card", name: "Pat", last4: "4242" },
  };
  expect((await view("POST /v1/payment_intents", { error }, 402)).error).toEqual({
    message: error.message,
    payment_method: { billing_details: { name: null, address: null }, upi: { vpa: null } },
    source: { object: "card", name: null, last4: "4242" },
  });
});

test("a field that the user names is null, even where pii would show it or keep its type", async () => {
  const view = await viewUnder({ redact: ["pii", "name", "billing_details"] });
  expect((await view("GET /v1/products/prod_1", { object: "product", name: "Mug" })).name).toBeNull();
  expect((await view("GET /v1/charges/ch_1", { object: "charge", billing_details: {} })).billing_details).toBeNull();
});

test("anonymize keeps the figures, and drops text and whatever the catalog does not know", async () => {
  const view = await viewUnder({ anonymize: true });
  const figures = { id: "ch_1", object: "charge", amount: 500, currency: "usd", status: "succeeded", paid: true };
  const charge = {
    newer_number: 4155550100,
    ...figures,
    description: "For Pat",
    metadata: { "pat@example.com": "1" },
    billing_details: { name: "Pat", address: { city: "Oslo", country: "NO" } },
    payment_method_details: { type: "card", card: { brand: "visa", last4: "4242", fingerprint: "abc" } },
    customer: "pat@example.com",
    failure_code: "Pat was declined",
    newer_object: { object: "product", name: "Pat" },
  };
  expect(await view("GET /v1/charges/ch_1", charge)).toEqual({
    ...figures,
    description: null,
    metadata: {},
    billing_details: { name: null, address: { city: null, country: "NO" } },
    payment_method_details: { type: "card", card: { brand: "visa", last4: null, fingerprint: null } },
    customer: null,
    failure_code: null,
  });
  const codes = { type: "card_error", code: "card_declined", decline_code: "lost_card", param: "items[0][price]" };
  const error = { ...codes, message: "Pat's card", payment_intent: { id: "pi_1", client_secret: "pi_1_secret_1" } };
  expect(await view("POST /v1/payment_intents", { error }, 402)).toEqual({
    error: { ...codes, message: "[redacted]", payment_intent: { id: "pi_1", client_secret: null } },
  });
});

test("under anonymize, filters by ids, enums and times are served, and all others refused", async () => {
  const { expectVerdicts } = await startSystem();
  const refused = [
    "GET /v1/customers?email=a",
    "GET /v1/charges?transfer_group=a",
    "GET /v1/issuing/cards?last4=4242",
    "GET /v1/charges?newer_filter=a",
    search("metadata['plan']:'gold'", "charges"),
    search("amount>5 AND -payment_method_details.card.fingerprint:'a'", "charges"),
    search("status:'paid' number :'A-1'", "invoices"),
    search("'newer':1", "charges"),
    "GET /v1/files/file_1/contents",
  ];
  const allowed = [
    "GET /v1/charges?limit=3&starting_after=ch_1&created[gte]=1&customer=cus_1&expand[]=data.customer",
    "GET /v1/subscriptions?status=all&price=price_1&plan=gold",
    "GET /v1/prices?lookup_keys[0]=gold&recurring[interval]=month",
    "GET /v1/events?types[]=charge.succeeded",
    "GET /v1/invoices/upcoming?customer=cus_1&subscription_items[0][quantity]=2",
    `${search("amount>=500 AND status:'failed' OR payment_method_details.card.brand:visa", "charges")}&page=abc`,
    search("name~'mug'", "products"),
    "POST /v1/customers description=a",
  ];
  await expectVerdicts({ grants: ["*:*"], anonymize: true }, [
    ...refused.map((line) => [line, "field_restricted"]),
    ...allowed.map((line) => [line, "allowed"]),
  ]);
});

test("an SDK pages through lists, searches and v2 lists under anonymize", async () => {
  const { sign, stripe, proxy, call } = await startSystem();
  const credential = await sign({ grants: ["*:read"], anonymize: true });
  const url = "/v1/subscription_items?subscription=sub_1";
  stripe.answer = ({ path }, response) => {
    const more = !/starting_after=Gold%20Plan|page=a2V5%2B%3D/.test(path);
    const page = (object, first) => ({ data: [{ id: more ? first : "last", object }], has_more: more, url });
    if (path.startsWith("/v2/")) {
      const next_page_url = more ? "/v2/core/accounts?page=a2V5%2B%3D&limit=1" : null;
      return reply(response, 200, { data: page("v2.core.account", "acct_1").data, next_page_url });
    }
    return path.includes("/search")
      ? reply(response, 200, { object: "search_result", ...page("charge", "ch_1"), next_page: more ? "a2V5+=" : null })
      : reply(response, 200, { object: "list", ...page("plan", "Gold Plan") });
  };
  const { hostname: host, port } = new URL(proxy.url);
  const sdk = new Stripe(credential.text, { host, port, protocol: "http" });
  const ids = async (list) => (await list.autoPagingToArray({ limit: 5 })).map(({ id }) => id);
  expect(await ids(sdk.plans.list())).toEqual(["Gold Plan", "last"]);
  expect(await ids(sdk.charges.search({ query: "amount>1" }))).toEqual(["ch_1", "last"]);
  expect(await ids(sdk.v2.core.accounts.list())).toEqual(["acct_1", "last"]);
  // Python and Ruby fetch the next page from here.
  expect(JSON.parse((await call(credential, "GET /v1/plans")).text).url).toBe(url);
});

test("a webhook delivery is anonymized, its previous attributes too", async () => {
  const system = await startSystem();
  await system.tenants.putTenant({ id: "default", webhookSecrets: [ENDPOINT_SECRET] });
  const relay = await system.startRelay();
  const receiver = await subscribe(system, { grants: ["customers:read"], anonymize: true });
  const event = eventOf("customer.updated", { id: "cus_1", object: "customer", description: "Pat", balance: 5 });
  event.data.previous_attributes = { description: "Patricia", balance: 0, metadata: { nickname: null } };
  await postEvent(relay.url, event);
  await until("the delivery", () => receiver.events.length === 1);
  expect(receiver.events[0]).toMatchObject({ id: event.id, type: "customer.updated" });
  expect(receiver.events[0].data).toEqual({
    object: { id: "cus_1", object: "customer", description: null, balance: 5 },
    previous_attributes: { description: null, balance: 0, metadata: {} },
  });
});

test("the manual's example shows what pii and anonymize make of a charge", async () => {
  const block = (name) => JSON.parse(example(name));
  for (const [policy, name] of [
    [{ redact: ["pii"] }, "charge-without-pii"],
    [{ anonymize: true }, "anonymized-charge"],
  ])
    expect(await (await viewUnder(policy))("GET /v1/charges/ch_1", block("whole-charge"))).toEqual(block(name));
});
