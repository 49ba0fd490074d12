import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { CredentialState, DeliveryState } from "../../services/client/client.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { LIMITS } from "../../services/core/limits.ts";
import { NEVER_EXPIRES } from "../../services/core/state/entry.ts";
import { signed } from "../../services/core/state/protection.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { batches, MERGE_BATCH } from "../../services/store/ports/batches.ts";
import { START } from "../../services/store/ports/scan.ts";
import { sdk } from "../support/http.ts";
import { STORE_KINDS } from "../support/stores.ts";
import { failureOf, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";
import { charge, idsOf, postEvent, startRelaySystem, subscribe } from "../support/webhooks.ts";

const [READ, WRITE] = ["GET /v1/charges", "POST /v1/customers"];
const DELEGATING = { grants: ["*:*"], canDelegate: true };

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a pause stops a credential with its descendants, a role or a tenant, and no other", async () => {
    const system = await startSystem({ store });
    const { credentials, putRole, sign, signFor, tenants, verdict, status } = system;
    await putRole("desk", ["*:*"]);
    await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
    const parent = await sign(DELEGATING);
    const all = {
      parent,
      child: await system.as(parent).sign({}),
      desk: await signFor("desk"),
      acme: await sign(["*:*"], { tenant: "acme" }),
      classic: signClassic(1n, STRIPE_KEY),
    };
    async function stopped() {
      const names = [];
      for (const [name, credential] of Object.entries(all))
        if ((await verdict(credential, READ)) === "credential_paused") names.push(name);
      return names;
    }
    for (const [target, names] of [
      [{ id: parent.id }, ["parent", "child"]],
      [{ role: "desk" }, ["desk"]],
      [{ tenant: "acme" }, ["acme"]],
      [{ tenant: "default" }, ["parent", "child", "desk", "classic"]],
    ]) {
      expect((await credentials.pauseCredentials({ ...target, reason: "odd" })).propagation.complete).toBe(true);
      expect(await stopped()).toEqual(names);
      expect((await status.getStatus({})).pauses).toMatchObject([{ ...target, reason: "odd", actor: "admin" }]);
      const listed = await credentials.listCredentials({ state: CredentialState.PAUSED });
      expect(listed.credentials.length).toBe(names.filter((name) => name !== "classic").length);
      for (const _ of [1, 2]) expect((await credentials.resumeCredentials(target)).propagation.complete).toBe(true);
      expect([await stopped(), (await status.getStatus({})).pauses]).toEqual([[], []]);
    }
  });

  test("a pause goes from the feed with its credential", async () => {
    const { sign, credentials, store: opened } = await startSystem({ store });
    const { id } = await sign(["*:*"], { ttl: "1s" });
    await credentials.pauseCredentials({ id });
    const [entry] = (await opened.feed.read(START)).entries;
    const old = {
      ...entry,
      key: entry.key.replace(/\d+(?=:default$)/, String(Math.floor((Date.now() - DAY_MS) / 60_000))),
    };
    await opened.feed.merge([old]);
    await opened.feed.prune(Date.now());
    expect((await opened.feed.read(START)).entries).toEqual([entry]);
  });
});

test("with writes_only, reads go on; the SDK gets a permission error, and the reason stays with the operator", async () => {
  const { sign, credentials, expectVerdicts, proxy, stripe } = await startSystem();
  const credential = await sign(["*:*"]);
  await credentials.pauseCredentials({ id: credential.id, writesOnly: true, reason: "suspected fraud" });
  await expectVerdicts(credential, [
    [READ, "allowed"],
    [WRITE, "credential_paused"],
    ["DELETE /v1/customers/cus_1", "credential_paused"],
  ]);
  const check = await credentials.checkRequest({ credential: credential.text, method: "POST", path: "/v1/customers" });
  const error = await failureOf(sdk(proxy.url, credential.text, { maxNetworkRetries: 2 }).customers.create());
  expect([check.reason, error.type, /fraud/.test(error.message), stripe.writes]).toEqual([
    "credential_paused",
    "StripePermissionError",
    false,
    [],
  ]);
});

test("a resume revives nothing that was revoked", async () => {
  const { sign, credentials, expectVerdicts } = await startSystem();
  const credential = await sign(["*:*"]);
  for (const call of ["pauseCredentials", "revokeCredential", "resumeCredentials"])
    await credentials[call]({ id: credential.id });
  await expectVerdicts(credential, [[READ, "credential_revoked"]]);
});

test("a credential lifts its own pauses and its descendants', and neither lifts nor weakens an operator's", async () => {
  const system = await startSystem();
  const { credentials: admin, verdict } = system;
  const root = await system.sign(DELEGATING);
  const middle = await system.as(root).sign(DELEGATING);
  const leaf = await system.as(middle).sign({});
  const [top, near] = [root, middle].map((each) => system.as(each).credentials);
  const { id } = leaf;
  const isDenied = async (call) => (await failureOf(call)).code === Code.PermissionDenied;

  await near.pauseCredentials({ id });
  await top.resumeCredentials({ id });
  expect(await verdict(leaf, READ)).toBe("allowed");
  for (const above of [top, admin]) {
    await above.pauseCredentials({ id });
    await near.pauseCredentials({ id, writesOnly: true });
    expect([await isDenied(near.resumeCredentials({ id })), await verdict(leaf, READ)]).toEqual([
      true,
      "credential_paused",
    ]);
    await above.resumeCredentials({ id });
    expect(await verdict(leaf, WRITE)).toBe("allowed");
  }
  for (const target of [{ id: middle.id }, { id: root.id }, { tenant: "default" }, { role: "any" }])
    for (const call of ["pauseCredentials", "resumeCredentials"]) expect(await isDenied(near[call](target))).toBe(true);
  await admin.pauseCredentials({ id: root.id });
  expect(await isDenied(system.as(middle).sign({}))).toBe(true);
  for (const target of [{}, { id, tenant: "default" }])
    expect((await failureOf(admin.pauseCredentials(target))).code).toBe(Code.InvalidArgument);
});

test("pauses are refused beyond their limit, and a credential's do not count against an operator's", async () => {
  const system = await startSystem();
  const parent = await system.sign(DELEGATING);
  const child = await system.as(parent).sign({});
  const keyring = new Keyring({ secrets: [SECRET], formerStripeKeys: [] });
  const notice = Buffer.from(JSON.stringify({ stops: "all" }));
  const entries = Array.from({ length: LIMITS.pauses }, (_, n) =>
    signed.protect(keyring, `p:cred_${n}:${parent.id}:${NEVER_EXPIRES}`, 1, notice),
  );
  for (const batch of batches(entries, MERGE_BATCH)) await system.store.feed.merge(batch);
  expect((await failureOf(system.as(parent).credentials.pauseCredentials({ id: child.id }))).code).toBe(
    Code.ResourceExhausted,
  );
  await system.credentials.pauseCredentials({ id: parent.id });
  await system.credentials.revokeCredential({ id: parent.id });
  expect((await system.status.getStatus({})).pauses).toEqual([]);
});

test("a role's subscription follows the role, waits through a pause without using up attempts, and ends with it", async () => {
  const system = await startRelaySystem();
  const { putRole, credentials, roles, webhooks, relay } = system;
  await putRole("books", ["balance:read"]);
  const receiver = await subscribe(system, undefined, { role: "books" });
  await system.relayAll([charge()]);
  await putRole("books", { grants: ["charges:read"], redact: ["amount"] });
  await credentials.pauseCredentials({ role: "books" });
  const waiting = [charge(), charge()];
  for (const event of waiting) await postEvent(relay.url, event);
  await until("the queue to be held", async () => (await system.store.deliveries.paused()).length === 1);
  expect(await system.deliveries()).toMatchObject([
    ...waiting.map(() => ({ state: DeliveryState.PENDING, attempts: 0 })),
    { state: DeliveryState.WITHHELD },
  ]);
  expect((await webhooks.listSubscriptions({})).subscriptions).toMatchObject([
    { role: "books", warnings: ["It is paused. Its events are kept, and delivered after it is resumed."] },
  ]);

  await credentials.pauseCredentials({ role: "books", writesOnly: true });
  await system.settled();
  await roles.deleteRole({ id: "books" });
  await putRole("books", ["*:read"]);
  await system.relayAll([charge()]);
  expect([idsOf(receiver.events), receiver.events[0].data.object.amount]).toEqual([idsOf(waiting), null]);
});
