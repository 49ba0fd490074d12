import { expect, onTestFinished, test } from "vitest";
import { grantNamed } from "../../services/core/catalog/grants.ts";
import { toMinute } from "../../services/core/state/entry.ts";
import { narrowing } from "../../services/core/state/kinds/narrowing.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { allEntries, applyEntry, createState, pruneState } from "../../services/core/state/state.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { FeedFollower } from "../../services/store/sync/follower.ts";
import { newPlace, openStore, redisClient } from "../support/stores.ts";

async function setUp() {
  const place = newPlace();
  const { feed } = await openStore(place);
  const clock = { ms: 0 };
  const logged = [];
  const follow = (service, store = feed) => {
    const log = (line) => logged.push(line);
    const follower = new FeedFollower(store, createState(), {
      service,
      maxStalenessMs: 30_000,
      log,
      monotonicMs: () => clock.ms,
    });
    onTestFinished(() => follower.stop());
    return follower;
  };
  const flush = async () => redisClient().del(await redisClient().keys(`{${place.prefix}}:*`));
  return { feed, clock, follow, flush, logged };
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
  const proxy = follow("data-plane", slow);
  await proxy.catchUp();
  expect(proxy.fresh).toBe(false);
});

test("on an emptied store a proxy with a lease goes on, and one without waits for a control plane", async () => {
  const { clock, follow, flush } = await setUp();
  await follow("control-plane").catchUp();
  const [running, lapsed, fresh] = [follow("data-plane"), follow("data-plane"), follow("data-plane")];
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

test("a proxy that reads a store for which nobody vouches shows its true age, and says once why it waits", async () => {
  const { clock, follow, logged } = await setUp();
  const proxy = follow("data-plane");
  for (clock.ms of [10_000, 20_000]) await proxy.catchUp();
  expect([proxy.fresh, proxy.serving, proxy.ageMs]).toEqual([false, false, 20_000]);
  await follow("control-plane").catchUp();
  await proxy.catchUp();
  expect(logged).toEqual([
    "data-plane is not serving yet: waiting for a control plane to fill the store",
    expect.stringMatching(/store is new or empty.*revoked there works again/),
    "data-plane is serving: the feed is current",
  ]);
});

test.each([
  ["data-plane", 30_000],
  ["control-plane", 5000],
  ["webhook-relay", 5000],
])("a %s says once that it stops and once that it resumes, though no read failed", async (name, limitMs) => {
  const { clock, follow, logged } = await setUp();
  await follow("control-plane").catchUp();
  logged.length = 0;
  const follower = follow(name);
  await follower.catchUp().then(() => follower.catchUp());
  const lines = [
    expect.stringMatching(`^${name} stopped serving: .*paused`),
    `${name} is serving: the feed is current`,
  ];

  clock.ms += limitMs;
  expect([follower.serving, follower.serving, logged]).toEqual([false, false, lines.slice(0, 1)]);
  await follower.catchUp();
  // This time nobody asks during the outage.
  clock.ms += limitMs;
  await follower.catchUp();
  await follower.stop();
  expect([follower.serving, logged]).toEqual([false, [...lines, ...lines]]);
});

test("memory drops what has expired, and keeps the rest", () => {
  const state = createState();
  const [past, future] = [Date.now() - DAY_MS, Date.now()];
  const kept = [narrowing("b", [grantNamed("*:read")], future), revocation("b", future)];
  for (const entry of [revocation("a", past), narrowing("a", [grantNamed("*:read")], past), ...kept])
    applyEntry(state, entry);
  pruneState(state, toMinute(Date.now()));
  expect([...allEntries(state)]).toEqual(kept);
});
