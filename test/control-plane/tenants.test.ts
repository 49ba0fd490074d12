import { readFileSync } from "node:fs";
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { START } from "../../services/store/ports/scan.ts";
import { send } from "../support/http.ts";
import { dumpRedis, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";

async function withTenants(options = {}) {
  const system = await startSystem(options);
  const put = (id, stripeKey, more = {}) => system.tenants.putTenant({ id, stripeKey, ...more });
  await put("a", "sk_test_keyOfA1111", { webhookSecrets: ["whsec_ofA"] });
  await put("b", "rk_live_keyOfB2222");
  const signFor = (tenant) => system.sign(["*:read"], { tenant });
  /** The key that Stripe gets for this credential, or the reason that it gets none. */
  const keyUsed = async (credential) =>
    (await system.call(credential, "GET /v1/balance")).reason ??
    system.stripe.seen.at(-1).headers.authorization.slice(7);
  return { ...system, put, signFor, keyUsed, a: await signFor("a"), b: await signFor("b") };
}

test("a credential gets its own tenant's key, in its own mode, and keeps working when that key is rolled", async () => {
  const { a, b, put, keyUsed, tenants } = await withTenants({ keys: { stripeKey: undefined } });
  expect([await keyUsed(a), await keyUsed(b), b.text.slice(0, 8)]).toEqual([
    "sk_test_keyOfA1111",
    "rk_live_keyOfB2222",
    "sk_live_",
  ]);
  expect(await put("a", "sk_test_newKey3333")).toMatchObject({
    tenant: { mode: "test", keyLast4: "3333", webhookSecretCount: 1 },
    propagation: { complete: true },
    warnings: [expect.stringContaining("not been tried at Stripe")],
  });
  expect((await put("a", "", { webhookSecrets: ["whsec_another"] })).warnings).toEqual([]);
  expect(await keyUsed(a)).toBe("sk_test_newKey3333");
  expect((await put("a", "sk_live_otherMode")).warnings[0]).toContain("was in test mode and is now in live mode");
  expect(await keyUsed(a)).toBe("credential_invalid");
  expect((await tenants.listTenants({})).tenants).toMatchObject([
    { id: "a", mode: "live" },
    { id: "b", keyLast4: "2222" },
  ]);
});

test("revoking or deleting a tenant ends all that it has issued, and nothing revives them", async () => {
  const { a, b, put, signFor, keyUsed, credentials, tenants, clock } = await withTenants();
  clock.offsetMs = -3_600_000;
  await credentials.revokeTenantCredentials({ tenant: "a" });
  const later = await signFor("a");
  expect([await keyUsed(a), await keyUsed(later), await keyUsed(b)]).toEqual([
    "credential_revoked",
    "sk_test_keyOfA1111",
    "rk_live_keyOfB2222",
  ]);

  await tenants.deleteTenant({ id: "a" });
  expect((await failureOf(signFor("a"))).code).toBe(Code.NotFound);
  await put("a", "sk_test_keyOfA1111");
  expect([await keyUsed(later), await keyUsed(await signFor("a"))]).toEqual([
    "credential_revoked",
    "sk_test_keyOfA1111",
  ]);

  await credentials.revokeTenantCredentials({ tenant: "default" });
  expect(await keyUsed(signClassic(1n, STRIPE_KEY))).toBe("credential_revoked");
});

test("whoever can write to the store can neither move a key nor bring an older one back", async () => {
  const { a, b, put, keyUsed, store, tenants } = await withTenants();
  const [old] = (await store.feed.read(START)).entries;
  await put("a", "sk_test_newKey3333");
  await store.feed.merge([old]);
  expect(await keyUsed(a)).toBe("sk_test_newKey3333");

  await store.feed.merge([{ ...old, version: old.version + 1e12 }]);
  await until("the forged entry", async () => (await keyUsed(a)) === "store_unavailable");
  expect(await keyUsed(b)).toBe("rk_live_keyOfB2222");
  expect((await tenants.listTenants({})).tenants.map(({ unreadable }) => unreadable)).toEqual([true, false, false]);
  await put("a", "sk_test_repaired");
  expect(await keyUsed(a)).toBe("sk_test_repaired");

  await store.feed.merge([{ ...old, key: "t:b", version: old.version + 1e12 }]);
  await until("the moved entry", async () => (await keyUsed(b)) === "store_unavailable");
});

test("bad input names its cause, shows no key, and changes nothing", async () => {
  const { put, signFor, tenants, credentials, store, startControl, a, startProxy } = await withTenants();
  const before = await store.feed.read(START);
  const elsewhere = async (secrets) => caller((await startControl({ keys: { secrets } })).url);
  const wrongSecret = await elsewhere(["another-secret-0123456789"]);
  const cases = [
    [() => put("c", "pk_test_abcdefgh"), "publishable"],
    [() => put("c", "sk_test_ab cdefgh"), "not a Stripe secret key"],
    [() => put("c", a.text), "stripe-proxy credential"],
    [() => put("c", ""), "stripe_key: is missing"],
    [() => put("a b", "sk_test_abcdefgh"), "not a tenant id"],
    [() => put("sk_test_abcdefgh", "sk_test_abcdefgh"), "not a tenant id"],
    [() => put("c", "sk_test_abcdefgh", { webhookSecrets: ["abcdefgh"] }), "whsec_"],
    [() => put("default", "sk_test_abcdefgh"), "--stripekey"],
    [() => signFor("c"), "no tenant 'c'"],
    [() => tenants.deleteTenant({ id: "c" }), "no tenant 'c'"],
    [() => credentials.revokeTenantCredentials({ tenant: "" }), "not a tenant id"],
    [
      async () => (await elsewhere([])).tenants.putTenant({ id: "c", stripeKey: "sk_test_abcdefgh" }),
      "the same --secret",
    ],
    [() => wrongSecret.tenants.putTenant({ id: "a", stripeKey: "sk_test_abcdefgh" }), "cannot be decrypted"],
    [() => wrongSecret.sign(["*:read"], { tenant: "a" }), "cannot be decrypted"],
  ];
  for (const [attempt, cause] of cases) {
    const { rawMessage } = await failureOf(attempt());
    expect(rawMessage).toContain(cause);
    expect(rawMessage).not.toContain("cdefgh");
  }
  expect((await store.feed.read(START)).entries).toEqual(before.entries);
  const { url } = await startProxy({ keys: { secrets: [] }, waitsForReady: false });
  await until("a refusal", async () => (await send(url, a.text, "GET /v1/balance")).reason === "credential_invalid");
});

test.each(STORE_KINDS)("the %s store holds no key, secret or credential", async (store) => {
  const { a, b, call, credentials, proxy, place, audit } = await withTenants({ store });
  await call(a, "GET /v1/balance");
  await credentials.revokeCredential({ credential: b.text });
  await proxy.stop();
  const dump = place.url ? await dumpRedis(place) : readFileSync(`${place.folder}/data.mdb`, "latin1");

  expect(dump).toContain(a.id);
  for (const secret of ["keyOfA", "keyOfB", "whsec_ofA", STRIPE_KEY, SECRET, a.text.slice(-20), b.text.slice(-20)])
    for (const spelling of [secret, Buffer.from(secret).toString("hex"), btoa(secret).replace(/.?=+$/, "")])
      expect(dump + JSON.stringify(audit)).not.toContain(spelling);
});
