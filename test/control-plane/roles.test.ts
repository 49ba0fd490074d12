import { randomBytes } from "node:crypto";
import { create } from "@bufbuild/protobuf";
import { timestampMs } from "@bufbuild/protobuf/wkt";
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { StoredRoleSchema } from "../../gen/stripeproxy/v1/payload_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { CredentialState } from "../../services/client/client.ts";
import { ID_BYTES } from "../../services/core/credential/id.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { LIMITS } from "../../services/core/limits.ts";
import { LiveRole } from "../../services/core/roles/live-role.ts";
import { overRoleLimits } from "../../services/core/roles/role.ts";
import { roleKind } from "../../services/core/state/kinds/role.ts";
import { HOUR_MS } from "../../services/core/time.ts";
import { parseBackup, restore } from "../support/backups.ts";
import { backupOf, newPlace, openStore, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, SECRET, startSystem } from "../support/system.ts";

const refunds = (more) => ({ grants: ["refunds:create"], budgets: [{ kind: "refunds", currency: "usd", ...more }] });
const refund = (amount, charge = "ch_mine") => `POST /v1/refunds charge=${charge}&amount=${amount}`;

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a deleted role's counters are removed, also when a backup brings them back, and no others", async () => {
    const { putRole, signFor, call, roles, clock, store: opened } = await startSystem({ store });
    const { grants, budgets } = refunds({ maxTotal: 1000 });
    const rateLimit = { requests: 10, per: "3600s" };
    const roleKeys = async () => (await backupOf(opened, false)).match(/(?<="key":")role_[^"]+/g)?.sort() ?? [];
    async function useRole(id, count) {
      await putRole(id, { grants, rateLimit, budgets: [...budgets, { ...budgets[0], perCustomer: true }] });
      expect((await call(await signFor(id, { customer: "cus_mine" }), refund(100))).verdict).toBe("allowed");
      await until("its usage", async () => (await roleKeys()).length === count);
    }
    await useRole("kept", 4);
    const kept = await roleKeys();
    await useRole("deleted", 8);
    const backup = await backupOf(opened, false);
    async function sweep() {
      await until("the sweep", async () => {
        clock.offsetMs += HOUR_MS;
        return (await roleKeys()).length < 8;
      });
      expect(await roleKeys()).toEqual(kept);
    }
    await roles.deleteRole({ id: "deleted" });
    await sweep();
    await restore(opened, backup);
    await sweep();
  });

  test("a credential follows its role from request to request, with no --secret, until the role is deleted", async () => {
    const { putRole, signFor, expectVerdicts, roles, credentials, audit } = await startSystem({
      store,
      keys: { secrets: [] },
    });
    await putRole("support", ["charges:read"]);
    const credential = await signFor("support");
    expect(credential.info).toMatchObject({ role: "support", policy: { grants: ["charges:read"] } });
    await expectVerdicts(credential, [
      ["GET /v1/charges", "allowed"],
      ["GET /v1/balance", "needs balance:read"],
    ]);

    expect((await putRole("support", ["balance:read"])).propagation).toMatchObject({
      complete: true,
      confirmedProxies: 1,
    });
    await expectVerdicts(credential, [
      ["GET /v1/charges", "needs charges:read"],
      ["GET /v1/balance", "allowed"],
    ]);
    expect((await credentials.decodeCredential({ credential: credential.text })).info.policy.grants).toEqual([
      "balance:read",
    ]);
    await until("the audit line", () => audit.some(({ type, role }) => type === "request" && role === "support"));

    for (const _ of [1, 2]) expect((await roles.deleteRole({ id: "support" })).propagation.complete).toBe(true);
    expect((await failureOf(roles.getRole({ id: "support" }))).code).toBe(Code.NotFound);
    await putRole("support", ["balance:read"], { expectedVersion: 0 });
    await expectVerdicts(credential, [["GET /v1/balance", "credential_revoked"]]);
    await expectVerdicts(await signFor("support"), [["GET /v1/balance", "allowed"]]);
    expect((await credentials.listCredentials({ role: "support" })).credentials).toMatchObject([
      { state: CredentialState.ACTIVE },
      { state: CredentialState.REVOKED, role: "support" },
    ]);
  });

  test("a version rises only with a change, and of two control planes that expect it one wins", async () => {
    const system = await startSystem({ store });
    const both = [system, caller((await system.startControl()).url)];
    const { role } = await system.putRole("a", ["charges:read"]);
    expect((await both[1].roles.putRole({ role })).role).toEqual(role);
    expect((await failureOf(system.putRole("a", ["*:read"], { expectedVersion: 0 }))).code).toBe(Code.Aborted);
    expect((await failureOf(system.putRole("b", ["*:read"], { expectedVersion: 5 }))).code).toBe(Code.Aborted);

    const race = (more) =>
      Promise.allSettled(
        Array.from({ length: 12 }, (_, n) =>
          both[n % 2].putRole("a", ["*:read"], { description: `${n} ${more.expectedVersion}`, ...more }),
        ),
      );
    const guarded = await race({ expectedVersion: role.version });
    expect(guarded.map(({ reason }) => reason?.code).sort()).toEqual([...Array(11).fill(Code.Aborted), undefined]);
    const stored = (await race({})).map(({ value }) => value.role).sort((a, b) => Number(a.version - b.version));
    expect(new Set([role, ...stored].map(({ version }) => version)).size).toBe(13);
    for (const { roles } of both) expect((await roles.getRole({ id: "a" })).role).toEqual(stored.at(-1));
  });

  test("a role's budget is shared, and keeps what was spent when its limit or window changes", async () => {
    const { putRole, signFor, expectVerdicts, roles, credentials } = await startSystem({ store });
    const spent = async () => (await roles.getRole({ id: "desk" })).budgets[0].spent;
    await putRole("desk", refunds({ maxTotal: 1000, window: "2s" }));
    const first = await signFor("desk");
    await expectVerdicts(first, [[refund(700), "allowed"]]);
    await until("the window to pass", async () => (await spent()) === 0n);

    // Nothing was asked in between, so the longer window still finds the refund.
    await putRole("desk", refunds({ maxTotal: 1000, window: "3600s" }));
    const second = await signFor("desk");
    await expectVerdicts(second, [
      [refund(301), "budget_exceeded"],
      [refund(300), "allowed"],
    ]);
    await putRole("desk", refunds({ maxTotal: 1200 }));
    await expectVerdicts(first, [
      [refund(201), "budget_exceeded"],
      [refund(200), "allowed"],
    ]);
    expect([await spent(), (await credentials.getCredential({ id: second.id })).budgets[0].spent]).toEqual([
      1200n,
      1200n,
    ]);

    await putRole("desk", refunds({ maxTotal: 1200, window: "0.050s" }));
    await until("the shorter window to pass", async () => (await spent()) === 0n);
    await expectVerdicts(second, [[refund(1200), "allowed"]]);
  });

  test("a spent budget that loses its window is kept for good", async () => {
    const { putRole, signFor, expectVerdicts, store: opened } = await startSystem({ store });
    await putRole("desk", refunds({ maxTotal: 100, window: "60s" }));
    const credential = await signFor("desk");
    await expectVerdicts(credential, [[refund(100), "allowed"]]);
    await putRole("desk", refunds({ maxTotal: 100 }));
    await expectVerdicts(credential, [[refund(1), "budget_exceeded"]]);
    const meters = parseBackup(await backupOf(opened)).counters.filter(({ key }) => key.includes(":refunds:"));
    expect(meters.map(({ keepUntilMs }) => keepUntilMs)).toEqual([undefined]);
  });

  test("a budget for each customer counts across that customer's credentials, and gives nothing to others", async () => {
    const { putRole, signFor, expectVerdicts, credentials } = await startSystem({ store });
    await putRole("portal", refunds({ maxTotal: 1000, perCustomer: true }));
    const [mine, again, other] = await Promise.all(
      ["mine", "mine", "other"].map((name) => signFor("portal", { customer: `cus_${name}` })),
    );
    await expectVerdicts(mine, [
      [refund(600), "allowed"],
      [refund(1, "ch_other"), "customer_not_allowed"],
    ]);
    await expectVerdicts(again, [[refund(401), "budget_exceeded"]]);
    await expectVerdicts(other, [[refund(1000, "ch_other"), "allowed"]]);
    await expectVerdicts(await signFor("portal"), [[refund(1), "budget_exceeded"]]);
    expect((await credentials.getCredential({ id: again.id })).budgets[0].spent).toBe(600n);
  });

  test("a role's rate limit is shared, and a credential's own budget binds beside the role's", async () => {
    const { putRole, signFor, expectVerdicts } = await startSystem({ store });
    await putRole("a", { ...refunds({ maxTotal: 1000 }), rateLimit: { requests: 4, per: "3600s" } });
    const small = await signFor("a", { budgets: [{ kind: "refunds", currency: "usd", maxTotal: 100 }] });
    const large = await signFor("a", { budgets: [{ kind: "refunds", currency: "usd", maxTotal: 9000 }] });
    await expectVerdicts(small, [
      [refund(101), "budget_exceeded"],
      [refund(100), "allowed"],
    ]);
    await expectVerdicts(large, [
      [refund(901), "budget_exceeded"],
      [refund(900), "allowed"],
      [refund(1), "rate_limited"],
    ]);
  });

  test("roles, pauses, usage and what was spent come back from a backup of format 2", async () => {
    const before = await startSystem({ store });
    await before.putRole("desk", refunds({ maxTotal: 1000, window: "3600s" }));
    const [live, paused] = [await before.signFor("desk"), await before.signFor("desk")];
    await before.credentials.pauseCredentials({ id: paused.id });
    await before.expectVerdicts(live, [[refund(700), "allowed"]]);
    await before.proxy.stop();
    const backup = await backupOf(before.store);
    expect(backup).toMatch(/^.*"format":2/);

    const place = newPlace(STORE_KINDS.find((kind) => kind !== store));
    await restore(await openStore(place), backup);
    const after = await startSystem({ place });
    expect((await after.credentials.getUsage({ role: "desk" })).suggestedGrants).toEqual(["refunds:create"]);
    await after.expectVerdicts(live, [
      [refund(301), "budget_exceeded"],
      [refund(300), "allowed"],
    ]);
    await after.expectVerdicts(paused, [[refund(1), "credential_paused"]]);
  });
});

test("a credential with no policy fits 128 characters under any role and tenant", async () => {
  const { tenants, putRole, signFor, expectVerdicts, credentials, stripe } = await startSystem();
  for (const tenant of ["t".repeat(19), "t".repeat(20), "t".repeat(64)]) {
    await tenants.putTenant({ id: tenant, stripeKey: `sk_test_${tenant}` });
    await credentials.revokeTenantCredentials({ tenant });
    const id = `r${tenant}`.slice(0, 64);
    await putRole(
      id,
      { grants: ["*:read"], customer: "cus_mine", accounts: ["acct_1"] },
      { tenant, maxTtl: "3000000000s" },
    );
    const credential = await signFor(id);
    expect([credential.text.length <= 128, credential.info.tenant]).toEqual([true, tenant]);
    await expectVerdicts(credential, [["GET /v1/customers/cus_mine", "allowed"]]);
    expect(stripe.seen[0].headers.authorization).toBe(`Bearer sk_test_${tenant}`);
    await credentials.revokeTenantCredentials({ tenant });
    await expectVerdicts(credential, [["GET /v1/customers/cus_mine", "credential_revoked"]]);
  }
});

test("a policy beside a role binds as well, and one that the role moves away from allows nothing", async () => {
  const { putRole, signFor, expectVerdicts, credentials } = await startSystem();
  await putRole("seller", { grants: ["charges:read", "balance:read"], accounts: ["*"] });
  const credential = await signFor("seller", { grants: ["charges:*", "payouts:read"], accounts: ["acct_1"] });
  expect(credential.info.policy).toMatchObject({ grants: ["charges:read"], accounts: ["acct_1"] });
  await expectVerdicts(credential, [
    ["GET /v1/charges", "allowed"],
    ["GET /v1/charges", "account_not_allowed", { "stripe-account": "acct_2" }],
    ["GET /v1/balance", "needs balance:read"],
    ["GET /v1/payouts", "needs payouts:read"],
  ]);
  await putRole("seller", { grants: ["*:read"], accounts: ["acct_1", "acct_2"] });
  await credentials.narrowCredential({ id: credential.id, grants: ["payouts:read"] });
  await expectVerdicts(credential, [
    ["GET /v1/payouts", "allowed"],
    ["GET /v1/charges", "needs charges:read"],
  ]);
  await putRole("seller", { grants: ["*:read"], accounts: ["acct_2"] });
  await expectVerdicts(credential, [["GET /v1/payouts", "account_not_allowed"]]);
});

test("children follow the role too, within their parent, and reach no role themselves", async () => {
  const system = await startSystem();
  const { putRole, signFor, expectVerdicts } = system;
  await putRole("jobs", { grants: ["charges:read"], canDelegate: true }, { maxTtl: "600s" });
  await putRole("other", ["*:*"]);
  const parent = system.as(await signFor("jobs", { customer: "cus_mine" }));
  const roleless = system.as(await system.sign({ grants: ["*:*"], canDelegate: true }));
  const child = await parent.sign({});
  expect(child.info).toMatchObject({ role: "jobs", policy: { customer: "cus_mine", canDelegate: false } });
  for (const attempt of [
    parent.sign(["invoices:read"]),
    parent.signFor("other"),
    parent.putRole("jobs", ["*:*"]),
    parent.roles.listRoles({}),
    parent.status.getStatus({}),
    parent.credentials.getUsage({ role: "jobs" }),
    roleless.signFor("other"),
  ].map(failureOf))
    expect((await attempt).code).toBe(Code.PermissionDenied);

  await putRole("jobs", ["invoices:read"]);
  await expectVerdicts(child, [
    ["GET /v1/invoices/in_mine", "allowed"],
    ["GET /v1/charges/ch_mine", "needs charges:read"],
  ]);
  expect((await failureOf(parent.sign({}))).rawMessage).toContain("can_delegate");
});

test("max_ttl is the default life, and what cannot work is refused with its field", async () => {
  const { putRole, signFor, sign, tenants, roles } = await startSystem();
  await tenants.putTenant({ id: "acme", stripeKey: "sk_org_test_acme" });
  await putRole("a", { grants: ["charges:read"], customer: "cus_1" }, { maxTtl: "600s" });
  const { info } = await signFor("a");
  expect(timestampMs(info.expireTime) - timestampMs(info.createTime)).toBe(600_000);
  const accounts = Array.from({ length: 1000 }, (_, n) => `acct_1234567890123${n}`);
  for (const [attempt, words] of [
    [() => signFor("a", {}, { ttl: "601s" }), "ttl: the role's `max_ttl` is 10m"],
    [() => signFor("a", {}, { tenant: "acme" }), "tenant: "],
    [() => signFor("a", { customer: "cus_2" }), "nothing in common"],
    [() => signFor("a", ["balance:read"]), "policy.grants: the role allows none"],
    [() => signFor("b"), "There is no role 'b'. Did you mean 'a'?"],
    [() => sign(refunds({ perCustomer: true })), "per_customer: this can be set only in a role's"],
    [() => putRole("a", ["*:read"], { tenant: "acme" }), "cannot be changed"],
    [() => putRole("b", ["*:read"], { tenant: "acme" }), "organisation"],
    [() => putRole("b", ["*:read"], { tenant: "nobody" }), "no tenant"],
    [() => putRole("b c", ["*:read"]), "not a role id"],
    [() => putRole("b", []), "at least one grant"],
    [() => putRole("b", ["*:read"], { description: "sk_live_0123456789" }), "looks like a key"],
    [() => putRole("b", ["*:read"], { description: `see spop_${"a1B".repeat(14)}` }), "looks like a key"],
    [() => putRole("b", { grants: ["*:read"], accounts }), "16 KiB"],
    [() => roles.deleteRole({ id: "b" }), "no role"],
  ])
    expect((await failureOf(attempt())).rawMessage).toContain(words);
});

test("roles are listed in pages, and refused beyond their limits", async () => {
  const { putRole, roles, store } = await startSystem();
  const accounts = Array.from({ length: 150 }, (_, n) => `acct_${String(n).padStart(100, "0")}`);
  // Most are stored directly, since a call for each would take half a minute.
  const table = roleKind.createTable(new Keyring({ secrets: [SECRET], formerStripeKeys: [] }));
  const { role } = await putRole("r0", { grants: ["*:read"], accounts });
  let count = 1;
  for (; count < 1000; count++) {
    const stored = create(StoredRoleSchema, { uid: randomBytes(ID_BYTES), role: { ...role, id: `r${count}` } });
    await store.feed.merge([table.toEntry(`r${count}`, 1, new LiveRole(stored))]);
  }
  async function fill() {
    for (; count < 2000; count++) await putRole(`r${count}`, { grants: ["*:read"], accounts });
  }
  const failure = await failureOf(fill());
  expect([failure.code, failure.rawMessage, count > 1000]).toEqual([
    Code.ResourceExhausted,
    "All roles together are limited to 16 MiB. Delete or shorten some.",
    true,
  ]);
  await roles.deleteRole({ id: "r0" });
  await putRole("again", { grants: ["*:read"], accounts });
  const first = await roles.listRoles({ pageSize: 2 });
  const second = await roles.listRoles({ pageSize: 1, pageToken: first.nextPageToken });
  expect([...first.roles, ...second.roles].map(({ id }) => id)).toEqual(["again", "r1", "r10"]);
  expect([overRoleLimits(LIMITS.roles, 0), overRoleLimits(LIMITS.roles + 1, 0)]).toEqual([
    undefined,
    expect.stringContaining("20,000"),
  ]);
});
