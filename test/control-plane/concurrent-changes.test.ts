// Two control planes change one document at once. Whatever was answered with success must hold.
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { START } from "../../services/store/ports/scan.ts";
import { newPlace, redisClient, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, startSystem } from "../support/system.ts";

/** Runs `interloper` after `call` has read the document, and before it writes. */
async function startRace(store) {
  const system = await startSystem({ store });
  let interloper: (() => Promise<unknown>) | undefined;
  const feed = new Proxy(system.store.feed, {
    get(target, name) {
      if (name !== "compareAndSet") return target[name]?.bind?.(target) ?? target[name];
      return async (...args) => {
        const between = interloper;
        interloper = undefined;
        await between?.();
        return target.compareAndSet(...args);
      };
    },
  });
  const slow = caller((await system.startControl({ store: { ...system.store, feed } })).url);
  async function race(call, between) {
    interloper = between;
    try {
      return await call(slow);
    } finally {
      expect(interloper).toBeUndefined();
    }
  }
  return { ...system, race };
}

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("a tenant's new key and its new webhook secrets both hold, and a change brings back no deleted tenant", async () => {
    const { tenants, race } = await startRace(store);
    const putSecrets = ({ tenants }) => tenants.putTenant({ id: "acme", webhookSecrets: ["whsec_one"] });
    await tenants.putTenant({ id: "acme", stripeKey: "sk_test_keyThatIs0old" });
    await race(putSecrets, () => tenants.putTenant({ id: "acme", stripeKey: "sk_test_keyThatIs0new" }));
    expect((await tenants.listTenants({})).tenants[0]).toMatchObject({ keyLast4: "0new", webhookSecretCount: 1 });

    const failure = await failureOf(race(putSecrets, () => tenants.deleteTenant({ id: "acme" })));
    expect(failure.rawMessage).toBe("stripe_key: is missing.");
    expect((await tenants.listTenants({})).tenants.map(({ id }) => id)).toEqual(["default"]);
  });

  test("deleting a role that is created anew meanwhile revokes the new one's credentials", async () => {
    const { putRole, signFor, roles, verdict, race } = await startRace(store);
    await putRole("desk", ["*:read"]);
    let credential: unknown;
    await race(
      ({ roles }) => roles.deleteRole({ id: "desk" }),
      async () => {
        await roles.deleteRole({ id: "desk" });
        await putRole("desk", ["*:read"]);
        credential = await signFor("desk");
      },
    );
    expect(await verdict(credential, "GET /v1/balance")).toBe("credential_revoked");
  });

  test("a name goes to one operator, and a pause that ends last holds though another's clock is ahead", async () => {
    const { operator, sign, startControl, verdict, race } = await startRace(store);
    const second = race(
      ({ operator }) => operator("ana", "admin"),
      () => operator("ana", "viewer"),
    );
    expect((await failureOf(second)).code).toBe(Code.AlreadyExists);

    const credential = await sign(["*:read"]);
    const { id } = credential;
    const ahead = caller((await startControl({ clock: () => Date.now() + 600_000 })).url).credentials;
    await race(
      ({ credentials }) => credentials.pauseCredentials({ id }),
      () => ahead.pauseCredentials({ id }).then(() => ahead.resumeCredentials({ id })),
    );
    expect(await verdict(credential, "GET /v1/balance")).toBe("credential_paused");
  });

  test.each(["control-plane", "webhook-relay"])(
    "nothing is stored that a %s of an older release cannot read",
    async (service) => {
      const { store: opened, putRole, tenants, sign, credentials, status } = await startSystem({ store });
      await opened.feed.read(START, undefined, { id: "elsewhere:7:0a1b2c3d:1", service, version: "1.0.0" });
      const { code, rawMessage } = await failureOf(putRole("desk", ["*:read"]));
      expect([code, rawMessage]).toEqual([Code.FailedPrecondition, expect.stringContaining(`${service} elsewhere:7`)]);
      expect((await opened.feed.read(START)).entries).toEqual([]);
      expect((await status.getStatus({})).warnings.join()).toContain("elsewhere:7:0a1b2c3d:1 runs release 1");

      await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
      await credentials.revokeCredential({ id: (await sign(["*:read"])).id });
      await opened.feed.releaseLease("elsewhere:7:0a1b2c3d:1");
      expect((await putRole("desk", ["*:read"])).role.id).toBe("desk");
    },
  );
});

test("just after a rollback, a new control plane builds on the entries that are written back, and pauses at once", async () => {
  const before = await startSystem();
  await before.tenants.putTenant({ id: "acme", stripeKey: "sk_test_keyThatIs0old" });
  const { entries: older } = await before.store.feed.read(START);
  await before.tenants.putTenant({ id: "acme", stripeKey: "sk_test_keyThatIs0new" });
  await before.credentials.revokeTenantCredentials({ tenant: "default" });
  const credential = await before.sign(["*:read"]);
  const { entries: newer } = await before.store.feed.read(START);

  const place = newPlace();
  const { store, tenants, credentials, verdict } = await startSystem({ place });
  await store.feed.merge(older);
  await redisClient().hset(`{${place.prefix}}:meta`, "started", Date.now());
  const changes = Promise.all([
    tenants.putTenant({ id: "acme", webhookSecrets: ["whsec_one"] }),
    credentials.revokeTenantCredentials({ tenant: "default" }),
  ]);
  const pausing = credentials.pauseCredentials({ tenant: "acme" }).then(() => "paused");
  expect(await Promise.race([pausing, changes])).toBe("paused");
  // As a proxy that has just reconnected would.
  await store.feed.merge(newer);
  await changes;
  expect((await tenants.listTenants({})).tenants[0]).toMatchObject({ keyLast4: "0new", webhookSecretCount: 1 });
  expect(await verdict(credential, "GET /v1/balance")).toBe("credential_revoked");
});
