import Stripe from "stripe";
import { expect, test } from "vitest";
import { findPythonWithStripe } from "../../scripts/support/debian.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import { sdk } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { run } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { reply } from "../support/stripe.ts";
import { failureOf, startSystem } from "../support/system.ts";

test("the Node SDK pages and searches, in v1 and v2", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const client = sdk(proxy.url, (await sign(["customers:read", "v2.core.accounts:read"])).text);
  stripe.answer = ({ path }, response) => {
    const last = /starting_after|page=/.test(path);
    reply(response, 200, {
      object: path.includes("search") ? "search_result" : "list",
      data: [{ id: last ? "b" : "a" }],
      has_more: !last,
      next_page: "2",
      next_page_url: last ? null : "/v2/core/accounts?page=2",
    });
  };
  for (const list of [
    () => client.customers.list(),
    () => client.customers.search({ query: "name:'a;b' AND metadata['x']:'1'" }),
    () => client.v2.core.accounts.list({ applied_configurations: ["customer", "merchant"] }),
  ])
    expect(await list().autoPagingToArray({ limit: 9 })).toEqual([{ id: "a" }, { id: "b" }]);
});

test("its retry arrives with the same idempotency key and bytes, and counts once", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const { text } = await sign({
    grants: ["payouts:write"],
    stampMetadata: { a: "b" },
    budgets: [{ kind: "payouts", currency: "usd", maxTotal: 5 }],
  });
  stripe.answer = (_call, response) => stripe.seen.length === 1 && response.destroy();
  await sdk(proxy.url, text, { maxNetworkRetries: 1 }).payouts.create({ amount: 5, currency: "usd" });
  const [first, second] = stripe.seen.map(({ headers, body }) => [headers["idempotency-key"], body]);
  expect(second).toEqual(first);
  expect(first[0]).toMatch(/^stripe-node-retry/);
});

test("each refusal raises its usual exception", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const limited = { grants: ["*:read"], rateLimit: { requests: 1, per: "600s" } };
  const [client, spent, stranger] = [
    (await sign(["customers:read"])).text,
    (await sign(limited)).text,
    "sk_test_nonsense",
  ].map((key) => sdk(proxy.url, key, { maxNetworkRetries: 2 }));
  await spent.balance.retrieve();
  stripe.answerWith(401, {});
  const failures = [
    stranger.balance.retrieve(),
    client.balance.retrieve(),
    client.v2.core.accounts.list(),
    client.customers.retrieve("a/b"),
    client.rawRequest("GET", "/nowhere"),
    spent.balance.retrieve(),
    spent.v2.core.events.list(),
    client.customers.list(),
    stranger.oauth.token({ code: "a" }),
  ];
  expect((await Promise.all(failures.map(failureOf))).map(({ type }) => type)).toEqual([
    "StripeAuthenticationError",
    "StripePermissionError",
    "StripePermissionError",
    "StripeInvalidRequestError",
    "StripeInvalidRequestError",
    "StripeRateLimitError",
    "RateLimitError",
    "StripeAPIError",
    "StripeInvalidClientError",
  ]);
  expect(stripe.seen).toHaveLength(2);
});

/** Every method of the SDK, with the grant that the manual's rule gives it. */
function* methodsOf(node, path = []) {
  const snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  if (node instanceof Stripe.StripeResource)
    for (const name of Object.getOwnPropertyNames(Object.getPrototypeOf(node)))
      if (!/^(constructor|authorizeUrl|addFetch.*)$/.test(name))
        yield { path, name, grant: `${path.map(snake).join(".")}:${name === "del" ? "delete" : snake(name)}` };
  for (const [key, child] of Object.entries(node))
    if (child && typeof child === "object" && !/^(_|stripe$|v1$|account$)/.test(key))
      yield* methodsOf(child, [...path, key]);
}

const MOVED = [
  [/^accounts:(\w+?)_external_accounts?$/, "external_accounts:$1"],
  [/^accounts:(\w+?)_persons?$/, "persons:$1"],
  [/^application_fees:(\w+?)_refunds?$/, "application_fee_refunds:$1"],
  [/^transfers:(\w+?)_reversals?$/, "transfer_reversals:$1"],
  [/^customers:([a-z]+)_balance_transactions?$/, "customer_balance_transactions:$1"],
  [/^customers:([a-z]+)_(payment_method|source|tax_id)s?$/, "$2s:$1"],
];

test("each method of the Node SDK is opened by its own grant, and by no other resource's", async () => {
  const { sign, proxy, stripe } = await startSystem();
  stripe.answerWith(200, { object: "list", data: [] });
  const methods = [...methodsOf(new Stripe("sk_test_unused"))];
  const resources = [...new Set(OPERATIONS.map(({ resource }) => resource))];
  const client = sdk(proxy.url, "sk_test_unused");
  const keyWith = async (grants) => (await sign(grants)).text;
  const allBut = new Map();

  for (const { path, name, grant: byRule } of methods) {
    const grant = MOVED.reduce((text, [pattern, moved]) => text.replace(pattern, moved), byRule);
    const [resource] = grant.split(":");
    const attempt = (apiKey) => {
      const owner = path.reduce((node, key) => node[key], client);
      const params = grant === "files:create" ? { purpose: "a", file: { data: "x", name: "a" } } : {};
      return owner[name](...Array(owner[name].length - 2).fill("id_1"), params, {
        apiKey,
        apiVersion: Stripe.API_VERSION,
      }).then(
        () => "allowed",
        ({ code, rawType }) => code ?? rawType,
      );
    };
    if (!allBut.has(resource))
      allBut.set(resource, await keyWith(resources.filter((other) => other !== resource).map((other) => `${other}:*`)));
    const before = stripe.begun;
    expect(["grant_missing", "invalid_scope"], grant).toContain(await attempt(allBut.get(resource)));
    expect(await attempt(await keyWith([grant, ...(name === "refundPayment" ? ["refunds:create"] : [])])), grant).toBe(
      "allowed",
    );
    expect(stripe.begun, grant).toBe(before + 1);
  }
  expect(methods.length).toBeGreaterThan(680);
});

test("Python's SDK is allowed and refused, set up as the manual says", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const { path, env } = findPythonWithStripe();
  const program = `${example("python-client").replaceAll("http://127.0.0.1:9090", proxy.url)}
print(stripe.Customer.retrieve("cus_1").id)
try:
    stripe.Refund.create(charge="ch_1")
except Exception as error:
    print(type(error).__name__)`;
  const { stdout, stderr } = await run(path, ["-c", program], {
    env: { ...env, NO_PROXY: "127.0.0.1", STRIPE_CREDENTIAL: (await sign(["customers:read"])).text },
  });
  expect(stdout, stderr).toBe("cus_1\nPermissionError\n");
  expect(stripe.seen).toHaveLength(1);
});

test("the Stripe CLI is allowed and refused", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const flags = ["--api-base", proxy.url, "--api-key", (await sign(["customers:read"])).text];
  const env = { STRIPE_CLI_TELEMETRY_OPTOUT: "1", HOME: scratchFolder(), XDG_CONFIG_HOME: scratchFolder() };
  const cli = async (...args) =>
    Object.values(await run("node_modules/.bin/stripe", [...args, ...flags], { env })).join();
  expect(await cli("customers", "retrieve", "cus_1")).toContain('"id": "cus_1"');
  expect(await cli("get", "/v1/customers/cus_1", "--expand", "subscriptions")).toContain("subscriptions:read");
  expect(stripe.seen).toHaveLength(1);
});
