// What plugins, connectors and SDKs really send, beside what the SDK's types describe.
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { checkStripeKey } from "../../services/core/credential/stripe-key.ts";
import { sdk } from "../support/http.ts";
import { failureOf, STRIPE_KEY, startSystem } from "../support/system.ts";

test("an id that users choose may hold a slash, unless it then spells another route", async () => {
  const { sign, proxy, stripe, expectVerdicts } = await startSystem();
  const credential = await sign(["*:*"]);
  await sdk(proxy.url, credential.text).plans.retrieve("pro/year");
  expect(stripe.seen[0].path).toBe("/v1/plans/pro%2Fyear");
  const allowed = ["DELETE /v1/coupons/1%2F2%20off", "GET /v1/prices/a%2fb%2Fc", "GET /v1/products/a%2Fb/features"];
  const malformed = [
    "GET /v1/products/prod_1%2Ffeatures",
    "DELETE /v1/products/prod_1%2FFeatures.json%2Fprodft_1",
    "GET /v1/products/prod_1/features/a%2Fb",
    "GET /v1/plans/..%2Fcharges",
    "GET /v1/plans/a%2F..%2F..%2Fcharges",
    "GET /v1/plans/a%2F..;%2Fb",
    "GET /v1/plans/a%2F",
    "GET /v1/plans/%2Fa",
    "GET /v1/plans%2Fa",
    "GET /v1/charges/a%2Fb",
  ];
  await expectVerdicts(credential, [
    ...allowed.map((line) => [line, "allowed"]),
    ...malformed.map((line) => [line, "request_malformed"]),
  ]);
});

test("a credential that starts with rk_ is the same credential, everywhere", async () => {
  const { sign, as, call, stripe, credentials } = await startSystem();
  const { text, id } = await sign({ grants: ["*:read", "oauth:write"], canDelegate: true });
  const restricted = text.replace(/^sk_/, "rk_");
  expect((await call(restricted, "GET /v1/charges")).verdict).toBe("allowed");
  expect((await call(text, `POST /oauth/token client_secret=${restricted}`)).verdict).toBe("allowed");
  expect(JSON.stringify(stripe.seen)).not.toContain(text.slice(3));
  expect((await as({ text: restricted }).sign(["charges:read"])).info.parentId).toBe(id);
  expect((await credentials.decodeCredential({ credential: restricted })).info.id).toBe(id);
  expect(() => checkStripeKey("key", restricted)).toThrow("this is a stripe-proxy credential");

  await credentials.revokeCredential({ credential: restricted });
  for (const each of [text, restricted])
    expect((await call(each, "GET /v1/charges")).reason).toBe("credential_revoked");
});

test("the key of a sandbox that Stripe's CLI made is taken, and never quoted", async () => {
  const stripeKey = "rkcs_test_0123456789";
  checkStripeKey("key", stripeKey);
  const { sign, call, stripe } = await startSystem({ keys: { stripeKey } });
  stripe.answerWith(403, { error: { message: "The key 'rkcs_test_01****6789' may not." } });
  const credential = await sign(["*:read"]);
  expect(credential.text).toMatch(/^sk_test_/);
  expect((await call(credential, "GET /v1/charges")).json().error.message).toBe("The key '[hidden]' may not.");
});

test("a base URL with a final slash is named as the cause", async () => {
  const { sign, call } = await startSystem();
  expect((await call(await sign(["*:read"]), "GET //v1/prices")).json().error).toMatchObject({
    code: "request_malformed",
    message: expect.stringContaining("base URL"),
  });
});

test("a success that is not JSON is a 502, whatever its type and size", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const client = sdk(proxy.url, (await sign(["*:read"])).text);
  for (const type of ["text/plain", "application/json"])
    for (const body of ["OK", "", "x".repeat(200_000)]) {
      stripe.answerWith(200, body, { "content-type": type });
      expect(await failureOf(client.charges.list())).toMatchObject({ statusCode: 502, code: "upstream_unreachable" });
    }
  stripe.answerWith(200, "{ is up", { "content-type": "text/plain" });
  expect((await failureOf(client.charges.list())).statusCode).toBe(502);
  stripe.answerWith(200, { id: "ch_1" }, { "content-type": "text/plain" });
  expect((await client.charges.retrieve("ch_1")).id).toBe("ch_1");
});

test("an event stream, a login page and an upload URL need a grant by name", async () => {
  const { expectVerdicts } = await startSystem();
  const rows = [
    ["POST /v1/stripecli/sessions websocket_features[]=webhooks", "stripecli.sessions:write"],
    ["POST /v1/billing_portal/configurations login_page[enabled]=true", "billing_portal.sessions:write"],
    ["POST /v1/billing_portal/configurations/bpc_1 login_page[enabled]=true", "billing_portal.sessions:write"],
    ["POST /v2/commerce/product_catalog/imports", "v2.commerce.product_catalog.imports:write"],
    ["GET /v2/commerce/product_catalog/imports/imp_1", "v2.commerce.product_catalog.imports:read"],
  ];
  for (const wildcard of [["*:*"], signClassic(3n, STRIPE_KEY)])
    await expectVerdicts(wildcard, [
      ...rows.map(([line, grant]) => [line, `needs ${grant}`]),
      ["POST /v1/billing_portal/configurations login_page[enabled]=false", "allowed"],
    ]);
  await expectVerdicts(
    ["*:*", ...rows.map(([, grant]) => grant)],
    rows.map(([line]) => [line, "allowed"]),
  );
});

test("narrowing to what an expansion used leaves retrieve, and not list or search", async () => {
  const { sign, call, credentials, expectVerdicts } = await startSystem();
  const credential = await sign(["*:*"]);
  const line = "GET /v1/charges/ch_1?expand[]=customer";
  await call(credential, line);
  const grants = await until("usage", async () => {
    const { suggestedGrants } = await credentials.getUsage({ id: credential.id });
    return suggestedGrants.length > 0 && suggestedGrants;
  });
  expect(grants).toEqual(["charges:retrieve", "customers:retrieve"]);
  await credentials.narrowCredential({ id: credential.id, grants });
  await expectVerdicts(credential, [
    [line, "allowed"],
    ["GET /v1/customers", "needs customers:read"],
  ]);
});

test("a cloned quote gets no stamp, and too many metadata keys name it", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign({ grants: ["*:*"], stampMetadata: { team: "a" } });
  await call(credential, "POST /v1/quotes from_quote[quote]=qt_1");
  expect(stripe.seen[0].body).toBe("from_quote[quote]=qt_1");
  const withKeys = (count) =>
    call(credential, `POST /v1/customers ${Array.from({ length: count }, (_, n) => `metadata[k${n}]=1`).join("&")}`);
  expect((await withKeys(49)).verdict).toBe("allowed");
  expect((await withKeys(50)).json().error).toMatchObject({
    code: "field_restricted",
    message: expect.stringContaining("the credential's stamp adds 'team'. Send at most 49."),
  });
});
