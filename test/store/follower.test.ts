import { expect, onTestFinished, test } from "vitest";
import { grantNamed } from "../../services/core/catalog/grants.ts";
import { minuteOf, narrowing, revocation } from "../../services/core/feed/entry.ts";
import { FeedState } from "../../services/core/feed/state.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { FeedFollower } from "../../services/store/follower.ts";
import { newPlace, openStore, redisClient } from "../support/stores.ts";

async function setUp() {
  const place = newPlace();
  const { feed } = await openStore(place);
  const clock = { ms: 0 };
  const follow = (role, store = feed) => {
    const follower = new FeedFollower(store, { role, maxStalenessMs: 30_000, log() {}, monotonicMs: () => clock.ms });
    onTestFinished(() => follower.stop());
    return follower;
  };
  const flush = async () => redisClient().del(await redisClient().keys(`{${place.prefix}}:*`));
  return { feed, clock, follow, flush };
}

test("a lease runs from when the read was sent, not from its answer", async () => {
  const { feed, clock, follow } = await setUp();
  await follow("control-plane").catchUp();
  const slow = Object.create(feed);
  slow.releaseLease = (holder) => feed.releaseLease(holder);
  slow.read = async (...args) => {
    const page = await feed.read(...args);
    clock.ms += 30_000;
    return page;
  };
  const proxy = follow("proxy", slow);
  await proxy.catchUp();
  expect(proxy.fresh).toBe(false);
});

test("on an emptied store a proxy with a lease goes on, and one without waits for a control plane", async () => {
  const { clock, follow, flush } = await setUp();
  await follow("control-plane").catchUp();
  const [running, lapsed, fresh] = [follow("proxy"), follow("proxy"), follow("proxy")];
  await lapsed.catchUp().then(() => lapsed.catchUp());
  clock.ms = 20_000;
  await running.catchUp();
  await flush();
  clock.ms = 40_000;
  const readiness = () => Promise.all([running, lapsed, fresh].map((proxy) => proxy.catchUp().then(() => proxy.fresh)));

  expect(await readiness()).toEqual([true, false, false]);
  await follow("control-plane").catchUp();
  expect(await readiness()).toEqual([true, true, true]);
});

test("memory drops what has expired, and keeps the rest", () => {
  const state = new FeedState();
  const [past, future] = [Date.now() - DAY_MS, Date.now()];
  const kept = [narrowing("b", [grantNamed("*:read")], future), revocation("b", future)];
  for (const entry of [revocation("a", past), narrowing("a", [grantNamed("*:read")], past), ...kept])
    state.apply(entry);
  state.prune(minuteOf(Date.now()));
  expect([...state.entries()]).toEqual(kept);
});
