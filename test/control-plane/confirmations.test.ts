// A change acts on the state that its caller saw, and a credential says what was done to it.
import { readFileSync } from "node:fs";
import { Code } from "@connectrpc/connect";
import { describe, expect, test, vi } from "vitest";
import { CredentialState } from "../../services/client/client.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { changeInWords, pauseInWords } from "../../services/core/words/credentials.ts";
import { restore } from "../support/backups.ts";
import { runCommand } from "../support/cli.ts";
import { backupOf, newPlace, STORE_KINDS } from "../support/stores.ts";
import { ADMIN_TOKEN, caller, failureOf, startSystem } from "../support/system.ts";

const DELEGATING = { grants: ["*:*"], canDelegate: true };

async function expectAborted(promise, pattern) {
  const { code, rawMessage } = await failureOf(promise);
  expect([code, rawMessage]).toEqual([Code.Aborted, expect.stringMatching(pattern)]);
}

/** Runs `other` after the next call has read the feed, and before it writes. */
function getInBetween({ store }, other) {
  const write = store.feed.compareAndSet.bind(store.feed);
  vi.spyOn(store.feed, "compareAndSet").mockImplementationOnce(async (...args) => {
    await other();
    return write(...args);
  });
}

const storyOf = async ({ credentials }, { id }) =>
  (await credentials.getCredential({ id })).changes.map((change) => changeInWords(change, id));

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a pause, a resume and a revocation give way to a colleague's, even one that comes in between", async () => {
    const system = await startSystem({ store });
    const { credentials, verdict } = system;
    const ana = caller((await system.startControl()).url, (await system.operator("ana", "approver")).token).credentials;
    const credential = await system.sign(["*:*"]);
    const { id } = credential;
    const versions = async () => (await credentials.getCredential({ id })).pauses.map(({ version }) => version);

    getInBetween(system, () => ana.pauseCredentials({ id, writesOnly: true }));
    await expectAborted(credentials.pauseCredentials({ id, expectedVersion: 0n }), /paused for writes by ana/);
    const seen = await versions();
    getInBetween(system, () => ana.pauseCredentials({ id, reason: "a leak" }));
    for (let tries = 0; tries < 2; tries++)
      await expectAborted(credentials.resumeCredentials({ id, expectedVersions: seen }), /paused by ana: “a leak”/);
    expect(await verdict(credential, "GET /v1/charges")).toMatch(/credential_paused/);
    await expectAborted(credentials.revokeCredential({ id, expectedState: CredentialState.ACTIVE }), /now paused/);

    await credentials.pauseCredentials({ id, writesOnly: true, expectedVersion: (await versions())[0] });
    await credentials.resumeCredentials({ id, expectedVersions: await versions() });
    await expectAborted(credentials.resumeCredentials({ id, expectedVersions: seen }), /Someone has resumed it/);
    getInBetween(system, () => ana.revokeCredential({ id, reason: "gone" }));
    await expectAborted(credentials.revokeCredential({ id, expectedState: CredentialState.ACTIVE }), /revoked by ana/);
    const paused = await system.entries(3, { operation: "PauseCredentials", verdict: "allowed" });
    expect(paused.map(({ detail }) => detail).sort()).toEqual(["a leak", "writes only", "writes only"]);
  });

  test("a credential says who revoked or narrowed it or what is above it, also from a backup", async () => {
    const system = await startSystem({ store });
    const { credentials, sign, signFor, roles, tenants } = system;
    const ana = await system.operator("ana", "admin");
    await system.putRole("desk", ["*:read"]);
    await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
    const parent = await sign(DELEGATING);
    const all = [await system.as(parent).sign({}), await signFor("desk"), await sign(["*:read"], { tenant: "acme" })];
    await ana.credentials.narrowCredential({ id: parent.id, grants: ["charges:read"], reason: "too wide" });
    expect((await system.as(parent).credentials.getCredential({ id: all[0].id })).changes).toEqual([]);
    await ana.credentials.revokeCredential({ id: all[0].id, reason: "sk_test_leaked0123456789 was in a log" });
    await credentials.revokeCredential({ id: all[0].id, reason: "again" });
    await ana.roles.deleteRole({ id: "desk" });
    await roles.deleteRole({ id: "desk", reason: "again" });
    await ana.credentials.revokeTenantCredentials({ tenant: "acme", reason: "first" });
    all.push(await sign(["*:read"], { tenant: "acme" }), await sign(["*:read"]));
    await tenants.deleteTenant({ id: "acme", reason: "second" });
    await system.store.feed.merge([revocation(all[4].id, Number.POSITIVE_INFINITY)]);

    const restored = await startSystem({ place: newPlace(store) });
    await restore(restored.store, await backupOf(system.store));
    expect(await Promise.all(all.map((each) => storyOf(restored, each)))).toEqual([
      [
        `Its ancestor ${parent.id} was narrowed to charges:read by ana: “too wide”.`,
        expect.stringMatching(/^It was revoked by ana: “(?!.*leaked).* was in a log”/),
      ],
      ["Its role desk was deleted by ana. No reason was given."],
      ["All credentials of its tenant acme were revoked by ana: “first”."],
      ["Its tenant acme was deleted by admin: “second”."],
      [expect.stringContaining("It was revoked. We do not know who did that")],
    ]);
    const env = { STRIPE_PROXY_CONTROL_URL: system.control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
    expect((await runCommand(["decode", all[1].text], { env })).stdout).toMatch(
      /revoked +Its role desk was deleted by ana/,
    );
  });
});

test("the samples of a note on a revocation open, and a note that no key signed cannot pass for true", async () => {
  const system = await startSystem({ store: "embedded" });
  const sample = (name) => JSON.parse(readFileSync(`test/samples/${name}.json`, "utf8"));
  const [{ id, counter: unsigned }, { counter }] = [sample("change-note-1"), sample("change-note-1-signed")];
  const [[field, timeMs]] = Object.entries(counter.fields);
  async function storyWith(fields) {
    await system.store.counters.merge([{ key: counter.key, fields }], "max");
    return (await storyOf(system, { id })).join();
  }
  await system.store.feed.merge([revocation(id, Number.POSITIVE_INFINITY)]);
  expect(await storyWith({ "1.e30": 1, [`${field}x`]: 1e18 })).toMatch(/^It was revoked\. We do not know who/);
  expect(await storyWith({ [field]: timeMs - 1 })).toMatch(/cannot be verified.*by bo: “left”/);
  expect(await storyWith(unsigned.fields)).toMatch(/^It was revoked\. .*cannot be verified.*by ana: “leaked”\.$/);
  expect(await storyWith(counter.fields)).toBe("It was revoked by bo: “left”.");
});

test("narrowing and deleting a role are refused if the grants or the role have changed", async () => {
  const { credentials, sign, putRole, roles } = await startSystem({ store: "embedded" });
  const { id, info } = await sign(["charges:read", "refunds:read"]);
  const narrow = (grants) => credentials.narrowCredential({ id, grants, expectedGrants: info.policy.grants });
  await narrow(["charges:read"]);
  await expectAborted(narrow(["refunds:read"]), /It now has charges:read\./);

  const { role } = await putRole("desk", ["charges:read"]);
  await putRole("desk", ["*:read"]);
  await expectAborted(roles.deleteRole({ id: "desk", expectedVersion: role.version }), /has changed/);
});

test("a credential shows every pause above it, and signing warns of what will be refused", async () => {
  const system = await startSystem({ store: "embedded" });
  const { credentials, putRole, as } = system;
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 100, window: "86400s", perCustomer: true }];
  await putRole("desk", { ...DELEGATING, budgets });
  await putRole("bank", ["balance:read"]);
  const warningsOf = async (role, customer) =>
    (await credentials.signCredential({ role, policy: { customer } })).warnings;
  expect(await warningsOf("desk", "cus_1")).toEqual([]);
  expect(await warningsOf("desk")).toEqual([expect.stringMatching(/refunds will be refused.*has no customer/)]);
  expect(await warningsOf("bank", "cus_1")).toEqual([expect.stringContaining("All its requests will be refused")]);

  const root = await system.signFor("desk", { canDelegate: true });
  const { id } = await as(await as(root).sign({ canDelegate: true })).sign({});
  await credentials.pauseCredentials({ role: "desk", writesOnly: true, reason: "odd" });
  for (const target of [{ id: root.id }, { tenant: "default" }, { id }]) await credentials.pauseCredentials(target);
  expect((await credentials.getCredential({ id })).pauses.map((pause) => pauseInWords(pause, id))).toEqual([
    "Its role desk was paused for writes by admin: “odd”.",
    `Its ancestor ${root.id} was paused by admin.`,
    "Its tenant default was paused by admin.",
    "It was paused by admin.",
  ]);
  expect(await warningsOf("desk", "cus_1")).toEqual([
    "Its writes will be refused until someone resumes its role desk, which was paused by admin (“odd”).",
    "All its requests will be refused until someone resumes its tenant default, which was paused by admin.",
  ]);
});
