import { timestampMs } from "@bufbuild/protobuf/wkt";
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { CredentialState } from "../../services/client/client.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { formatId } from "../../services/core/credential/id.ts";
import { send } from "../support/http.ts";
import { ageEpoch, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, STRIPE_KEY, startSystem } from "../support/system.ts";

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a credential is signed, decoded, read and revoked, and all proxies confirm", async () => {
    const { sign, credentials, expectVerdicts, startProxy, clock } = await startSystem({ store });
    const second = await startProxy();
    const { text, id, info } = await sign({ grants: ["Customers:Read"] }, { name: "reports", ttl: "3600s" });
    expect(info).toMatchObject({
      name: "reports",
      tenant: "default",
      state: CredentialState.ACTIVE,
      policy: { grants: ["customers:read"] },
    });
    expect(timestampMs(info.expireTime) - timestampMs(info.createTime)).toBe(3_600_000);
    expect([
      (await credentials.decodeCredential({ credential: text })).info,
      (await credentials.getCredential({ id })).info,
    ]).toEqual([info, info]);

    clock.offsetMs = 3_600_000;
    expect((await credentials.decodeCredential({ credential: text })).info.state).toBe(CredentialState.EXPIRED);
    clock.offsetMs = 0;
    expect(await credentials.revokeCredential({ id })).toMatchObject({
      info: { state: CredentialState.REVOKED },
      propagation: { complete: true, confirmedProxies: 2, unconfirmedProxies: 0 },
    });
    await expectVerdicts(text, [["GET /v1/customers", "credential_revoked"]]);

    await second.stop();
    expect((await credentials.revokeCredential({ id })).propagation).toMatchObject({
      complete: true,
      confirmedProxies: 1,
    });
  });

  test("narrowing keeps the intersection, and never gives a grant", async () => {
    const { sign, credentials, expectVerdicts } = await startSystem({ store });
    const credential = await sign(["*:read", "refunds:create"]);
    await expectVerdicts(credential, [["GET /v1/charges", "allowed"]]);
    const narrow = async (...grants) =>
      (await credentials.narrowCredential({ id: credential.id, grants })).info.policy.grants;
    expect(await narrow("customers:*", "refunds:write")).toEqual(["customers:read", "refunds:create"]);
    expect(await narrow("*:*")).toEqual(["customers:read", "refunds:create"]);
    await expectVerdicts(credential, [
      ["GET /v1/charges", "needs charges:read"],
      ["POST /v1/customers", "needs customers:write"],
      ["GET /v1/customers", "allowed"],
      ["POST /v1/refunds", "allowed"],
    ]);
  });

  test("the list pages and filters", async () => {
    const { sign, as, credentials, tenants, clock } = await startSystem({ store });
    await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
    const next = (signer, name, more = {}, policy = { grants: ["*:read"], canDelegate: true }) => {
      clock.offsetMs += 1000;
      return signer(policy, { name, ...more });
    };
    const parent = await next(sign, "parent");
    const child = await next(as(parent).sign, "job {*}\n");
    await next(as(child).sign, "grandchild");
    await next(sign, "job {*}\n", { tenant: "acme" });
    await next(sign, "brief", { ttl: "0.5s" });
    await credentials.revokeCredential({ id: child.id });
    clock.offsetMs += 1000;

    const names = async (filters, client = credentials) =>
      (await client.listCredentials(filters)).credentials.map(({ name }) => name.slice(0, 3)).join();
    expect(await names({})).toBe("bri,job,gra,job,par");
    expect(await names({ tenant: "acme" })).toBe("job");
    expect(await names({ name: "job {*}\n", tenant: "default" })).toBe("job");
    expect(await names({ parentId: parent.id })).toBe("job");
    expect(await names({ state: CredentialState.REVOKED })).toBe("gra,job");
    expect(await names({ state: CredentialState.EXPIRED })).toBe("bri");
    expect(await names({ state: CredentialState.ACTIVE, tenant: "default" })).toBe("par");
    expect(await names({}, as(parent).credentials)).toBe("gra,job");

    const sizes = [];
    for (
      let page = { nextPageToken: "" };
      sizes.length === 0 || page.nextPageToken;
      sizes.push(page.credentials.length)
    )
      page = await credentials.listCredentials({ pageSize: 2, pageToken: page.nextPageToken });
    expect(sizes).toEqual([2, 2, 1]);
    expect((await failureOf(credentials.listCredentials({ pageToken: "x" }))).code).toBe(Code.InvalidArgument);
  });

  test("usage counts each operation, and suggests what it and its descendants needed", async () => {
    const { sign, as, call, credentials, proxy, clock } = await startSystem({ store });
    const [parent, idle] = [
      await sign({ grants: ["*:read", "refunds:write"], canDelegate: true }),
      await sign(["*:read"]),
    ];
    const child = await as(parent).sign({});
    clock.offsetMs = 100_000;
    for (const line of [
      "GET /v1/charges",
      "GET /v1/charges?expand[]=data.customer",
      "GET /v1/customers",
      "POST /v1/charges",
    ])
      await call(parent, line);
    await call(child, "POST /v1/refunds");
    await proxy.stop();

    expect(await credentials.getUsage({ id: parent.id })).toMatchObject({
      suggestedGrants: ["charges:list", "customers:list", "customers:retrieve", "refunds:create"],
      operations: [
        { operation: "charges:create", allowedCount: 0n, refusedCount: 1n, refusalReasons: { grant_missing: 1n } },
        { operation: "charges:list", allowedCount: 2n },
        { operation: "customers:list" },
      ],
    });
    expect((await credentials.getCredential({ id: child.id })).info.lastUsedTime).toBeDefined();
    expect(
      (await credentials.listCredentials({ unusedFor: { seconds: 90n } })).credentials.map(({ id }) => id),
    ).toEqual([idle.id]);
  });
});

test.each([
  [{ grants: [] }, "policy.grants: give at least one"],
  [{ grants: ["refund:create"] }, "Did you mean 'refunds:create'?"],
  [{ accounts: ["*", "acct_1"] }, "policy.accounts"],
  [{ accounts: ["cus_1"] }, "policy.accounts"],
  [{ destinations: ["*"] }, "policy.destinations"],
  [{ customer: "acct_1" }, "policy.customer"],
  [{ budgets: [{ kind: "refund", currency: "usd" }] }, "policy.budgets[0].kind"],
  [{ budgets: [{ kind: "refunds", currency: "usb" }] }, "policy.budgets[0].currency"],
  [{ budgets: [{ kind: "refunds", currency: "usd", window: "0s" }] }, "policy.budgets[0].window"],
  [{ rateLimit: { requests: 0, per: "1s" } }, "policy.rate_limit.requests"],
  [{ rateLimit: { requests: 1 } }, "policy.rate_limit.per"],
  [{ cidrs: ["10.0.0.0/33"] }, "policy.cidrs"],
  [{ cidrs: ["10.1/8"] }, "policy.cidrs"],
  [{ redact: ["billing_details.email"] }, "policy.redact"],
  [{ stampMetadata: { "a]": "b" } }, "policy.stamp_metadata"],
  [{ accounts: Array.from({ length: 200 }, (_, n) => `acct_${n}`) }, "the limit is 2048"],
])("the policy %j is refused, with its field", async (policy, message) => {
  const { sign } = await startSystem();
  expect(await failureOf(sign({ grants: ["*:read"], ...policy }))).toMatchObject({
    code: Code.InvalidArgument,
    rawMessage: expect.stringContaining(message),
  });
});

test("a permission mask stands for grants, and reaches nothing sensitive", async () => {
  const { sign, expectVerdicts } = await startSystem();
  expect((await sign({}, { permissionMask: "68" })).info.policy.grants).toEqual([
    "balance:read",
    "balance_transactions:read",
    "customers:read",
  ]);
  await expectVerdicts(await sign({}, { permissionMask: String(2 << 22) }), [
    ["POST /v1/accounts", "allowed"],
    ["POST /v1/accounts/acct_1/login_links", "needs accounts:write"],
  ]);
  expect((await failureOf(sign({}, { permissionMask: "0" }))).rawMessage).toContain("permission_mask");
});

test("an id needs no record to be revoked or narrowed, but must be spelt right", async () => {
  const { credentials, expectVerdicts } = await startSystem();
  const classic = signClassic(1n, STRIPE_KEY);
  const { id } = (await credentials.decodeCredential({ credential: classic })).info;
  await credentials.narrowCredential({ id, grants: ["balance:read"] });
  await expectVerdicts(classic, [
    ["GET /v1/balance", "allowed"],
    ["GET /v1/charges", "needs charges:read"],
  ]);
  await credentials.revokeCredential({ id });
  await expectVerdicts(classic, [["GET /v1/balance", "credential_revoked"]]);

  const unknown = formatId(Buffer.alloc(10));
  expect((await failureOf(credentials.getCredential({ id: unknown }))).code).toBe(Code.NotFound);
  for (const request of [
    { id: unknown.replace("0", "1") },
    { id: classic },
    { credential: `${classic}A` },
    {},
    { id, credential: classic },
  ])
    expect(await failureOf(credentials.revokeCredential(request))).toMatchObject({
      code: Code.InvalidArgument,
      rawMessage: expect.not.stringContaining(classic),
    });
});

test("a revocation is not complete in a young epoch, nor while a proxy that never goes stale is silent", async () => {
  const { sign, credentials, store, place } = await startSystem();
  const { id } = await sign(["*:read"]);
  const { position } = await store.feed.read({ epoch: "", revision: 0 });
  await store.feed.read({ ...position, revision: 99 });
  const young = (await credentials.revokeCredential({ id })).propagation;
  expect(young.complete).toBe(false);
  expect(timestampMs(young.effectiveTime) - Date.now()).toSatisfy((ms) => ms > 15_000 && ms <= 30_010);

  await ageEpoch(place);
  await until("a complete revocation", async () => (await credentials.revokeCredential({ id })).propagation.complete);
  await store.feed.read(position, { processId: "silent", ttlMs: Number.POSITIVE_INFINITY });
  const { complete, confirmedProxies, unconfirmedProxies, effectiveTime } = (await credentials.revokeCredential({ id }))
    .propagation;
  expect([complete, confirmedProxies, unconfirmedProxies, effectiveTime]).toEqual([false, 1, 1, undefined]);
});

test("several control planes act as one", async () => {
  const { credentials, startControl, proxy } = await startSystem();
  const other = caller((await startControl()).url);
  for (let round = 0; round < 5; round++) {
    await credentials.revokeTenantCredentials({ tenant: "default" });
    const { text, id } = await other.sign(["*:read"]);
    expect((await send(proxy.url, text, "GET /v1/balance")).status).toBe(200);
    expect((await credentials.getCredential({ id })).info.state).toBe(CredentialState.ACTIVE);
  }
});

test("CheckRequest judges as the proxy does, without calling Stripe or spending", async () => {
  const { sign, credentials, stripe, expectVerdicts } = await startSystem();
  const signed = await sign({
    grants: ["refunds:create"],
    customer: "cus_mine",
    rateLimit: { requests: 1, per: "60s" },
    budgets: [{ kind: "refunds", currency: "usd", maxTotal: 5 }],
  });
  const check = (more) =>
    credentials.checkRequest({
      credential: signed.text,
      method: "post",
      path: "/v1/refunds",
      body: "charge=ch_mine&amount=5",
      ...more,
    });

  expect(await check({})).toMatchObject({
    allowed: true,
    operation: "refunds:create",
    requiredGrants: ["refunds:write"],
    liveChecks: ["rate_limit", "ownership", "budget"],
  });
  expect(await check({ headers: { "Stripe-Account": "acct_1" } })).toMatchObject({
    allowed: false,
    reason: "account_not_allowed",
  });
  expect(await check({ credential: "", body: "expand[]=charge&reverse_transfer=true" })).toMatchObject({
    allowed: false,
    reason: "",
    requiredGrants: ["charges:read", "refunds:write", "transfer_reversals:write"],
  });
  expect(await check({ credential: "nonsense" })).toMatchObject({ allowed: false, reason: "credential_invalid" });
  expect(await check({ path: "/v1/../x" })).toMatchObject({ allowed: false, reason: "request_malformed" });
  expect(stripe.begun).toBe(0);
  await expectVerdicts(signed, [["POST /v1/refunds charge=ch_mine&amount=5", "allowed"]]);
});
