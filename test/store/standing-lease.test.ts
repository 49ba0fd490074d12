// When a proxy may rely on its standing lease. test/data-plane/stale.test.ts has what callers and operators see.
import { hostname } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { Gate } from "../../services/core/access/gate.ts";
import { isStandingLease, leaseValue, standingLease } from "../../services/core/state/kinds/standing-lease.ts";
import { DAY_MS, HOUR_MS } from "../../services/core/time.ts";
import { START } from "../../services/store/ports/scan.ts";
import { StoreError } from "../../services/store/ports/store.ts";
import { FeedFollower } from "../../services/store/sync/follower.ts";
import { redisClient } from "../support/stores.ts";
import { caller, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";

const replacing = (feed, methods) => new Proxy(feed, { get: (_, name) => methods[name] ?? feed[name].bind(feed) });

/** A follower that reads only when it is told to, through a store whose methods a test may replace. */
async function setUp(options) {
  const system = await startSystem(options);
  await system.proxy.stop();
  const { feed } = system.store;
  const through = {};
  const store = replacing(feed, through);
  const { state } = new Gate({ stripeKey: STRIPE_KEY, secrets: [SECRET], formerStripeKeys: [] });
  const follower = new FeedFollower(store, state, { service: "data-plane", maxStalenessMs: 30_000, log() {} });
  onTestFinished(() => follower.stop());
  const leases = async () => (await feed.read(START)).entries.filter(isStandingLease);
  async function flag(serveWhenStale) {
    // Without an ordinary lease, the change does not wait for it.
    await feed.releaseLease(follower.processId);
    await system.putRole("checkout", ["balance:read"], { serveWhenStale });
  }
  async function reads(count = 3) {
    for (let done = 0; done < count; done++) await follower.catchUp().catch(() => {});
    return follower.servesAnyWhenStale;
  }
  return { ...system, feed, through, follower, leases, flag, reads };
}

const fail = () => Promise.reject(new StoreError("cut off"));

test("nothing new is stored until a role has the flag, and what ends the lease expires", async () => {
  const { feed, follower, leases, flag, reads } = await setUp({ store: "embedded" });
  await flag(false);
  expect([await reads(), await leases()]).toEqual([false, []]);
  await flag(true);
  expect([await reads(), await leases()]).toMatchObject([true, [{ value: expect.stringMatching(/./) }]]);
  await feed.prune(Date.now() + DAY_MS);
  expect(await leases()).toHaveLength(1);
  await follower.stop();
  expect([follower.servesAnyWhenStale, await leases()]).toMatchObject([false, [{ value: "" }]]);
  await feed.prune(Date.now() + 2 * HOUR_MS);
  expect(await leases()).toEqual([]);
});

test.each([
  ["the store did not get it", () => ({ merge: fail })],
  ["the store's answer was lost", ({ feed }) => ({ merge: (entries) => feed.merge(entries).then(fail) })],
  ["no replica has it", () => ({ replicaProblem: async () => "no replica" })],
  [
    "no control plane has filled the store",
    ({ feed }) => ({ read: async (...all) => ({ ...(await feed.read(...all)), seeded: false }) }),
  ],
  [
    "the proxy was cut off before it read on",
    ({ feed, through }) => ({
      merge: (entries) => feed.merge(entries).finally(() => Object.assign(through, { read: fail })),
    }),
  ],
])("a role is not served without the store if %s", async (_, fault) => {
  const system = await setUp();
  await system.flag(true);
  Object.assign(system.through, fault(system));
  expect(await system.reads()).toBe(false);
});

test("a proxy that meets an entry that it does not understand serves no role without its lease", async () => {
  const { place, flag, reads } = await setUp();
  await flag(true);
  expect(await reads()).toBe(true);
  const [log, meta] = ["log", "meta"].map((name) => `{${place.prefix}}:${name}`);
  await redisClient().multi().zadd(log, 1000, "z:new 1 ").hincrby(meta, "size", 1).exec();
  expect(await reads()).toBe(false);
});

test("a proxy that was forgotten so long ago that the feed no longer says so stores its lease again", async () => {
  const { feed, through, follower, leases, flag, reads } = await setUp({ store: "embedded" });
  await flag(true);
  await reads();
  const [before] = await leases();
  await feed.merge([standingLease(follower.processId, before.version + 1)]);
  await feed.prune(Date.now() + DAY_MS);
  through.read = async (...all) => ({ ...(await feed.read(...all)), storeTimeMs: Date.now() + DAY_MS });
  await reads();
  const [after] = await leases();
  expect([after.value, after.version > before.version + 1]).toEqual([before.value, true]);
});

test("on the embedded store, no change waits for a proxy that was killed", async () => {
  const { feed, putRole } = await setUp({ store: "embedded" });
  const value = leaseValue([{ id: "checkout", tenant: "default" }]);
  // As in a container, where the process that follows has the same pid.
  await feed.merge([standingLease(`${hostname()}:${process.pid}:00000000:3`, 1, value)]);
  expect((await putRole("checkout", ["balance:read"])).propagation.complete).toBe(true);
});

test("a change finds a standing lease that was stored just before it, and that the control plane has not read yet", async () => {
  const { feed, store, startControl, putRole, signFor } = await setUp();
  await putRole("checkout", ["balance:read"]);
  const { id } = await signFor("checkout");
  const lease = standingLease("host:1:00000000:3", 1, leaseValue([{ id: "checkout", tenant: "default" }]));
  const through = { watch: () => () => {}, merge: (entries) => feed.merge([lease, ...entries]) };
  const deaf = await startControl({ store: { ...store, feed: replacing(feed, through) } });
  const { propagation } = await caller(deaf.url).credentials.revokeCredential({ id });
  expect(propagation).toMatchObject({ complete: false, unconfirmedProxies: 1 });
});
