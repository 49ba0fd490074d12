// What whoever can write to the store, or holds only the default Stripe key, can make of roles and pauses.
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { signed } from "../../services/core/state/protection.ts";
import { allEntries, applyEntry, createState } from "../../services/core/state/state.ts";
import { START } from "../../services/store/ports/scan.ts";
import { send } from "../support/http.ts";
import { newPlace, openStore, redisClient, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, STRIPE_KEY, startSystem } from "../support/system.ts";

const contentOf = ({ value }) => Buffer.from(value.split(".")[1], "base64url");
const keyringOf = (more) => new Keyring({ secrets: [], formerStripeKeys: [], ...more });

async function startScene() {
  const system = await startSystem();
  const { feed } = system.store;
  const entryAt = async (start) => (await feed.read(START)).entries.find(({ key }) => key.startsWith(start));
  async function write(entry) {
    const { revision } = await feed.merge([entry]);
    await until("the proxy to have it", async () =>
      (await feed.leases()).leases.every(({ confirmed }) => confirmed.revision >= revision),
    );
  }
  /** At the proxy that saw it all, and at one that starts now. */
  const verdicts = async (credential, line) => [
    await system.verdict(credential, line),
    (await send((await system.startProxy()).url, credential.text, line)).verdict,
  ];
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
  return { ...system, entryAt, write, verdicts };
}

test.each([
  ["replayed under a higher version", ({ wide }) => wide],
  ["emptied", () => ({ value: "" })],
  ["copied from another role", ({ other }) => other],
  ["changed", ({ wide, narrow }) => ({ value: `1.${wide.value.split(".")[1]}.${narrow.value.split(".")[2]}` })],
  [
    "signed under another secret",
    ({ wide }, key, version) => signed.protect(keyringOf({ secrets: ["another"] }), key, version, contentOf(wide)),
  ],
  [
    "signed with the default Stripe key",
    ({ wide }, key, version) => signed.protect(keyringOf({ stripeKey: STRIPE_KEY }), key, version, contentOf(wide)),
  ],
])("a role that was %s gives no rights, is shown, and is put right by storing it again", async (_, forge) => {
  const { putRole, signFor, entryAt, write, verdicts, status, roles, expectVerdicts } = await startScene();
  const put = async (id, grant) => (await putRole(id, [grant], { tenant: "acme" })) && entryAt(`o:${id}`);
  const entries = {
    other: await put("other", "*:*"),
    wide: await put("desk", "*:*"),
    narrow: await put("desk", "balance:read"),
  };
  const credential = await signFor("desk");
  const [key, version] = ["o:desk", entries.narrow.version + 5000];
  await write({ key, version, value: forge(entries, key, version).value });

  expect(await verdicts(credential, "GET /v1/charges")).toEqual(["store_unavailable", "store_unavailable"]);
  expect((await status.getStatus({})).warnings.join()).toContain("The role 'desk' cannot be verified");
  expect((await roles.listRoles({})).roles[0]).toMatchObject({ id: "desk", unreadable: true });
  await put("desk", "balance:read");
  await expectVerdicts(credential, [
    ["GET /v1/balance", "allowed"],
    ["GET /v1/charges", "needs charges:read"],
  ]);
});

test("a control plane that never saw the true role does not replace it unasked", async () => {
  const { putRole, entryAt, write, startControl } = await startScene();
  await putRole("desk", ["*:*"]);
  const entry = await entryAt("o:desk");
  await write({ ...entry, version: entry.version + 1 });
  const fresh = caller((await startControl()).url);
  expect((await failureOf(fresh.putRole("desk", ["*:read"]))).rawMessage).toContain("or delete the role");
  await fresh.roles.deleteRole({ id: "desk" });
  expect((await fresh.putRole("desk", ["*:read"])).propagation.complete).toBe(true);
});

test("a running proxy does not go back to an older role, nor to one that was deleted", async () => {
  const { putRole, signFor, entryAt, verdict, place, roles, store, proxy } = await startScene();
  await putRole("desk", ["*:*"]);
  const [credential, wide] = [await signFor("desk"), await entryAt("o:desk")];
  async function rollBack() {
    await redisClient().del(await redisClient().keys(`{${place.prefix}}:*`));
    const { epoch } = await store.feed.merge([wide]);
    await until(
      "the proxy to read it",
      async () => proxy.ready() && (await store.feed.leases()).leases[0]?.confirmed.epoch === epoch,
    );
  }
  await putRole("desk", ["balance:read"]);
  await rollBack();
  expect(await verdict(credential, "GET /v1/charges")).toBe("needs charges:read");
  await roles.deleteRole({ id: "desk" });
  await rollBack();
  expect(await verdict(credential, "GET /v1/balance")).toBe("credential_revoked");
});

test.each([
  ["replayed under a higher version", (resume) => resume],
  ["emptied", () => ({ value: "" })],
  [
    "signed with the default Stripe key",
    (resume, key, version) => signed.protect(keyringOf({ stripeKey: STRIPE_KEY }), key, version, contentOf(resume)),
  ],
])("a resume that was %s lifts no pause", async (_, forge) => {
  const { sign, credentials, entryAt, write, verdicts, verdict, status } = await startScene();
  const credential = await sign(["*:*"], { tenant: "acme" });
  const change = async (call) => (await credentials[call]({ id: credential.id })) && entryAt("p:");
  await change("pauseCredentials");
  const [resume, { key, version }] = [await change("resumeCredentials"), await change("pauseCredentials")];
  await write({ key, version: version + 1, value: forge(resume, key, version + 1).value });
  expect(await verdicts(credential, "GET /v1/charges")).toEqual(["credential_paused", "credential_paused"]);
  expect((await status.getStatus({})).pauses).toMatchObject([{ id: credential.id }]);
  await change("resumeCredentials");
  expect(await verdict(credential, "GET /v1/charges")).toBe("allowed");
});

describe.each(STORE_KINDS)("on the %s store", (kind) => {
  test("two entries with one version end as the same one in every copy, in either order", async () => {
    const pairs = Array.from({ length: 20 }, (_, n) =>
      ["a", "B"].map((value) => ({ key: `${n % 2 ? "o" : "t"}:r${n}`, version: 7, value })),
    );
    const ends = [];
    for (const entries of [pairs.flat(), pairs.flat().reverse()]) {
      const [{ feed }, state] = [await openStore(newPlace(kind)), createState(keyringOf({}))];
      await feed.merge(entries);
      for (const entry of entries) applyEntry(state, entry);
      for (const copy of [(await feed.read(START)).entries, [...allEntries(state)]])
        ends.push(
          copy
            .map(({ key, value }) => key + value)
            .sort()
            .join(),
        );
    }
    expect(new Set(ends).size).toBe(1);
  });
});
