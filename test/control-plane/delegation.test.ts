import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { LIMITS } from "../../services/core/limits.ts";
import { START } from "../../services/store/ports/scan.ts";
import { newPlace, ownRedis, redisClient } from "../support/stores.ts";
import { failureOf, startSystem } from "../support/system.ts";

const DELEGATOR = { grants: ["customers:*", "refunds:create"], canDelegate: true };
const refunds = (limits) => ({ budgets: [{ kind: "refunds", currency: "usd", ...limits }] });
const RESTRICTED = {
  ...DELEGATOR,
  ...refunds({ maxPerRequest: 50, maxTotal: 100, window: "3600s" }),
  accounts: ["acct_1"],
  destinations: ["acct_1"],
  customer: "cus_1",
  rateLimit: { requests: 10, per: "60s" },
  cidrs: ["127.0.0.0/8"],
  redact: ["pii"],
  stampMetadata: { team: "a" },
};

test("a child inherits the tenant, the expiry and all that it leaves out, but not delegation", async () => {
  const { sign, as, tenants } = await startSystem();
  await tenants.putTenant({ id: "acme", stripeKey: "sk_live_acme" });
  const parent = await sign(RESTRICTED, { tenant: "acme", ttl: "600s" });
  const child = await as(parent).sign({});
  expect(child.info).toMatchObject({
    tenant: "acme",
    parentId: parent.id,
    expireTime: parent.info.expireTime,
    policy: { ...parent.info.policy, canDelegate: false },
  });
  expect((await failureOf(as(child).sign({}))).code).toBe(Code.PermissionDenied);
});

test("asking for more is denied, with the field", async () => {
  const { sign, as, credentials } = await startSystem();
  const parent = await sign(RESTRICTED, { ttl: "600s" });
  await credentials.narrowCredential({ id: parent.id, grants: ["customers:read", "refunds:write"] });
  const wider = [
    ["policy.grants", { grants: ["refunds:write"] }],
    ["policy.grants", { grants: ["customers:create"] }],
    ["policy.grants", {}, { permissionMask: "1" }],
    ["policy.accounts", { accounts: ["*"] }],
    ["policy.accounts", { accounts: ["platform"] }],
    ["policy.destinations", { destinations: ["acct_2"] }],
    ["policy.customer", { customer: "cus_2" }],
    ["policy.cidrs", { cidrs: ["0.0.0.0/0"] }],
    ["policy.rate_limit", { rateLimit: { requests: 10, per: "1s" } }],
    ["policy.stamp_metadata", { stampMetadata: { team: "b" } }],
    ["policy.budgets[0].max_total", refunds({ maxTotal: 101 })],
    ["policy.budgets[0].max_per_request", refunds({ maxPerRequest: 51 })],
    ["policy.budgets[0].window", refunds({ maxTotal: 100, window: "60s" })],
    ["policy.budgets[0].currency", refunds({ currency: "eur" })],
    ["ttl", {}, { ttl: "601s" }],
    ["tenant", {}, { tenant: "acme" }],
  ];
  for (const [field, policy, more] of wider) {
    const { code, rawMessage } = await failureOf(as(parent).sign(policy, more));
    expect([code, rawMessage.split(":")[0]]).toEqual([Code.PermissionDenied, field]);
  }
  expect((await credentials.listCredentials({})).credentials).toHaveLength(1);
});

test("one feed entry narrows or revokes all descendants, four deep at most", async () => {
  const { sign, as, credentials, expectVerdicts, store } = await startSystem();
  const chain = [await sign(DELEGATOR)];
  while (chain.length < 5) chain.push(await as(chain.at(-1)).sign({ canDelegate: true }));
  expect((await failureOf(as(chain[4]).sign({}))).rawMessage).toContain("4 levels");

  await as(chain[0]).credentials.narrowCredential({ id: chain[1].id, grants: ["customers:read"] });
  await expectVerdicts(chain[4], [
    ["POST /v1/customers", "needs customers:write"],
    ["GET /v1/customers", "allowed"],
  ]);
  await credentials.revokeCredential({ id: chain[2].id });
  await expectVerdicts(chain[4], [["GET /v1/customers", "credential_revoked"]]);
  await expectVerdicts(chain[1], [["GET /v1/customers", "allowed"]]);
  expect((await failureOf(as(chain[3]).sign({}))).code).toBe(Code.Unauthenticated);
  expect((await store.feed.read(START)).entries).toHaveLength(2);
});

test("a delegate reaches its descendants and nothing else", async () => {
  const { sign, as, expectVerdicts } = await startSystem();
  const root = await sign(DELEGATOR);
  const [self, sibling] = [await as(root).sign(DELEGATOR), await as(root).sign({})];
  const { credentials, tenants, webhooks } = as(self);
  const attempts = [root, self, sibling].flatMap(({ id, text: credential }) => [
    credentials.getCredential({ id }),
    credentials.getUsage({ id }),
    credentials.revokeCredential({ id }),
    credentials.revokeCredential({ credential }),
    credentials.decodeCredential({ credential }),
    credentials.narrowCredential({ id, grants: ["balance:read"] }),
    credentials.checkRequest({ credential, method: "GET", path: "/v1/balance" }),
  ]);
  attempts.push(
    credentials.revokeTenantCredentials({ tenant: "default" }),
    tenants.listTenants({}),
    tenants.putTenant({ id: "a", stripeKey: "sk_test_a" }),
    webhooks.listSubscriptions({}),
  );

  expect(new Set((await Promise.all(attempts.map(failureOf))).map(({ code }) => code))).toEqual(
    new Set([Code.PermissionDenied]),
  );
  expect((await credentials.listCredentials({ parentId: root.id })).credentials).toEqual([]);
  await expectVerdicts(sibling, [["GET /v1/customers", "allowed"]]);
});

test("cidrs bind a delegate at the control plane", async () => {
  const { sign, as } = await startSystem();
  const parent = await sign({ ...DELEGATOR, cidrs: ["192.0.2.0/24"] });
  expect(
    await failureOf(as(parent).credentials.signCredential({}, { headers: { "x-forwarded-for": "192.0.2.1" } })),
  ).toMatchObject({ code: Code.PermissionDenied, rawMessage: expect.stringContaining("127.0.0.1") });
});

test("a tree of delegates adds only so much to the feed, and an operator can still stop any of it", async () => {
  const { sign, as, credentials, store } = await startSystem();
  const root = await sign(DELEGATOR);
  const middle = await as(root).sign({ canDelegate: true });
  const { credentials: own, sign: signChild } = as(middle);
  const [{ id }, revoked, shortLived] = [
    await signChild({}),
    await signChild({}),
    await signChild({}, { ttl: "600s" }),
  ];
  const limit = LIMITS.delegateChanges;
  await store.counters.reserve([{ key: `${root.id}:changes:0`, limit, windowMs: 0, amount: limit - 3 }]);
  // Repeats, and narrowings that take nothing more away, add no entry.
  for (const grant of ["customers:read", "customers:*", "*:read"]) {
    await own.narrowCredential({ id, grants: [grant] });
    await own.pauseCredentials({ id: revoked.id });
    await own.revokeCredential({ id: revoked.id });
  }
  const size = async () => (await store.feed.read(START)).entries.length;
  expect(await size()).toBe(3);

  for (const method of ["narrowCredential", "pauseCredentials", "revokeCredential"])
    expect((await failureOf(own[method]({ id, grants: ["customers:list"] }))).code).toBe(Code.ResourceExhausted);
  expect(await size()).toBe(3);
  await own.revokeCredential({ id: shortLived.id });
  await credentials.revokeCredential({ id });
  expect(await size()).toBe(5);
});

test("in a full Redis a delegate can still narrow, pause and revoke, within its quota", async () => {
  const redis = await ownRedis();
  const { sign, as, store } = await startSystem({ place: newPlace("redis", redis.url) });
  const root = await sign(DELEGATOR);
  const { credentials, sign: signChild } = as(root);
  const [{ id }, other] = [await signChild({}), await signChild({})];
  const limit = LIMITS.delegateChanges;
  await store.counters.reserve([{ key: `${root.id}:changes:0`, limit, windowMs: 0, amount: limit - 3 }]);
  await redisClient(redis.url).config("SET", "maxmemory", 1);
  for (const method of ["narrowCredential", "pauseCredentials", "revokeCredential"])
    await credentials[method]({ id, grants: ["customers:read"] });
  expect((await store.feed.read(START)).entries).toHaveLength(3);
  expect((await failureOf(credentials.revokeCredential({ id: other.id }))).code).toBe(Code.ResourceExhausted);
});
