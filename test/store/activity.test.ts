import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import {
  activityId,
  BLANK,
  CATEGORIES,
  categorize,
  entryStartMs,
  firstIdAt,
  formatUnnamed,
  parseActivity,
  timeMsInId,
  withName,
} from "../../services/core/activity/entry.ts";
import { RefusalGroups } from "../../services/core/activity/refusal-groups.ts";
import { ActivityRecorder } from "../../services/runtime/recording/activity-recorder.ts";
import { ALL_TIME, scanActivity } from "../../services/store/ports/activity.ts";
import { batches } from "../../services/store/ports/batches.ts";
import { StoreError } from "../../services/store/ports/store.ts";
import { startLink } from "../support/link.ts";
import { backupOf, dumpRedis, newPlace, openStore, ownRedis, redisClient, STORE_KINDS } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const WRITER = { id: "writer", total: 0 };
const FOR_EVER = 10 ** 12;
const write = (more = {}) => ({ ...BLANK, verdict: "allowed", ...more });

function storedLine(timeMs, number, more = {}) {
  const entry = write({ id: activityId(timeMs, 0, number), ...more });
  return { category: categorize(entry), line: withName(formatUnnamed(entry), "") };
}

async function stored({ activity }, span = {}, firstPageSize = undefined) {
  const lines = [];
  const spans = new Map(CATEGORIES.map((category) => [category, { ...ALL_TIME, ...span }]));
  for await (const page of scanActivity(activity, spans, firstPageSize)) lines.push(...page);
  return lines.map(parseActivity);
}

function recorderOn(store, maxWaiting = undefined) {
  const logged = [];
  const recorder = new ActivityRecorder({ store, log: (line) => logged.push(line), clock: Date.now }, maxWaiting);
  onTestFinished(() => recorder.close());
  return Object.assign(recorder, { logged });
}

test("both stores keep the same entries, and their indexes find exactly those", async () => {
  const stores = await Promise.all(STORE_KINDS.map((kind) => openStore(newPlace(kind))));
  const words = ["ch_1", "ch_10", "ch_2"];
  const item = fc.record({
    number: fc.nat(25),
    count: fc.integer({ min: 1, max: 12 }),
    objectIds: fc.subarray(words),
  });
  const kindOf = (number) => [{}, {}, { verdict: "refused" }, { verdict: "refused" }, { type: "gap" }][number % 5];
  const nowMs = Date.now() - 1000;
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 12 }), fc.array(fc.array(item)), async (limit, all) => {
    const results = [];
    for (const store of stores) {
      await store.activity.prune({ limit: 0, retentionMs: FOR_EVER }, nowMs);
      await store.activity.prune({ limit, retentionMs: FOR_EVER }, nowMs);
      for (const batch of all) {
        const lines = batch.map(({ number, ...more }) =>
          storedLine(nowMs + number, number, { ...more, ...kindOf(number) }),
        );
        await store.activity.add(lines, WRITER);
      }
      const entries = await stored(store, {}, 2);
      for (const word of words)
        expect(await stored(store, { word }, 2)).toEqual(entries.filter(({ objectIds }) => objectIds.includes(word)));
      results.push(entries);
    }
    expect(results[0]).toEqual(results[1]);
    const changes = new Set(all.flat().flatMap(({ number }) => (number % 5 < 2 ? [number] : [])));
    expect(results[0].filter((entry) => categorize(entry) === "changes")).toHaveLength(Math.min(limit, changes.size));
  });
  await fc.assert(property, { numRuns: 25 });
});

test.for(STORE_KINDS)(
  "thousands of lines that come in any order and twice are kept in order, once (%s)",
  async (kind) => {
    const store = await openStore(newPlace(kind));
    const numbers = Array.from({ length: 1500 }, (_, n) => n);
    const lines = numbers.map((n) => storedLine(n, n, { role: `role${n % 7}`, objectIds: [`ch_${n}`] }));
    for (const shuffled of fc.sample(fc.shuffledSubarray(lines, { minLength: lines.length }), 2))
      for (const batch of batches(shuffled, 70)) await store.activity.add(batch);
    const times = async (span) => (await stored(store, span, 33)).map(({ id }) => timeMsInId(id)).reverse();
    expect(await times({})).toEqual(numbers);
    const span = { word: "role3", from: firstIdAt(101), before: firstIdAt(1403) };
    expect(await times(span)).toEqual(numbers.filter((n) => n % 7 === 3 && n >= 101 && n < 1403));
    expect(await times({ word: "ch_14" })).toEqual([14]);
    while (await store.activity.prune({ limit: 777, retentionMs: Date.now() }, Date.now() - 1000));
    expect(await times({})).toEqual(numbers.slice(-777));
  },
);

test.for(STORE_KINDS)("what is past its retention or a lowered limit goes (%s)", async (kind) => {
  const store = await openStore(newPlace(kind));
  const nowMs = Date.now();
  const lines = Array.from({ length: 900 }, (_, n) =>
    storedLine(nowMs - n * 1000, n, { verdict: n % 3 ? "allowed" : "refused" }),
  );
  await store.activity.add(lines);
  while (await store.activity.prune({ limit: 1000, retentionMs: 599_500 }, nowMs));
  expect(await stored(store)).toHaveLength(600);
  while (await store.activity.prune({ limit: 100, retentionMs: FOR_EVER }, nowMs));
  expect((await stored(store)).map(categorize).filter((category) => category === "changes")).toHaveLength(100);
  expect(await stored(store)).toHaveLength(110);
});

test("indexes go with their entries, no user's text is in a key, and a clock that runs ahead drops nothing", async () => {
  const place = newPlace();
  const store = await openStore(place);
  const lines = Array.from({ length: 50 }, (_, n) =>
    storedLine(Date.now(), n, { role: "desk", objectIds: [`ch_${n}`] }),
  );
  await store.activity.add(lines);
  const keys = () => redisClient().keys(`{${place.prefix}}:activity:*`);
  expect((await keys()).join()).not.toMatch(/desk|ch_/);
  await store.activity.prune({ limit: 100, retentionMs: 60_000 }, Date.now() + FOR_EVER);
  expect(await stored(store)).toHaveLength(50);
  await store.activity.prune({ limit: 0, retentionMs: 60_000 }, Date.now());
  expect(await keys()).toEqual([`{${place.prefix}}:activity:retention`]);
  expect(await dumpRedis(place)).not.toContain("ch_");
});

test("lines that somebody else wrote to Redis stop neither a search, nor trimming, nor a backup", async () => {
  const system = await startSystem();
  const { line } = storedLine(Date.now(), 1, { amount: 5 });
  const junk = [
    "",
    "x",
    "~~",
    "z".repeat(30),
    line.replace("\t5 ", "\tNaN "),
    line.replace("\t1\t", "\t2\t"),
    `${line}\t{`,
  ];
  await redisClient().zadd(`{${system.place.prefix}}:activity:shelf:changes`, ...junk.flatMap((text) => [0, text]));
  await system.sign(["*:read"]);
  expect(await system.entries(1)).toMatchObject([{ operation: "SignCredential" }]);
  expect(await backupOf(system.store)).toContain("SignCredential");
  await system.store.activity.prune({ limit: 0, retentionMs: 1 }, Date.now());
  expect(await stored(system.store)).toEqual([]);
});

test.for(STORE_KINDS)("a batch whose answer was lost is sent again, and stored once (%s)", async (kind) => {
  const store = await openStore(newPlace(kind));
  const add = store.activity.add.bind(store.activity);
  store.activity.add = (...args) => add(...args).then(() => Promise.reject(new StoreError("no answer")));
  const recorder = recorderOn(store);
  for (const verdict of ["allowed", "allowed", "refused", "refused"]) recorder.record(write({ verdict }), "");
  expect([await recorder.flush(), await recorder.flush()]).toEqual([false, false]);
  store.activity.add = add;
  expect(await recorder.flush()).toBe(true);
  expect((await stored(store)).map(({ verdict, count }) => `${verdict} ${count}`)).toEqual([
    "refused 2",
    "allowed 1",
    "allowed 1",
  ]);
});

test("while Redis is down entries wait, refusals take none of the room of writes, and the rest is a gap", async () => {
  const place = newPlace();
  const link = await startLink(place.url);
  const store = await openStore({ ...place, url: link.url });
  const recorder = recorderOn(store, {
    changeChars: 3 * formatUnnamed(write({ id: activityId(0, 0, 0) })).length,
    refusals: 2,
  });
  link.cut();
  for (let n = 0; n < 5; n++) recorder.record(write({ verdict: "refused", reason: `r${n}` }), "");
  for (let n = 0; n < 7; n++) recorder.record(write(), "");
  expect(await recorder.flush()).toBe(false);
  link.down = false;
  await until("the flush", () => recorder.flush());
  const entries = await stored(store);
  expect(entries.map(categorize).sort().join()).toBe("changes,changes,changes,gaps,refusals,refusals");
  expect(entries[0]).toMatchObject({ type: "gap", reason: "store_unavailable", count: 7 });
  expect(recorder.logged).toEqual([
    expect.stringContaining("activity is being lost"),
    expect.stringMatching(/^warning: storing activity failed: Redis at /),
    "storing activity works again",
  ]);
});

test("a Redis that has gone back to an older copy, or was flushed, shows a gap of what it lost", async () => {
  const place = newPlace("redis", (await ownRedis()).url);
  const [store, client] = [await openStore(place), redisClient(place.url)];
  const recorder = recorderOn(store);
  async function add(count) {
    for (let n = 0; n < count; n++) recorder.record(write(), "");
    await until("the flush", async () => (await recorder.flush()) && recorder.flush());
  }
  const startMs = Date.now();
  await add(2);
  const copy = await Promise.all(
    (await client.keys("*activity*")).map(async (key) => [key, await client.dumpBuffer(key)]),
  );
  const copiedAtMs = Date.now();
  await add(3);
  for (const [key, dump] of copy) await client.restore(key, 0, dump, "REPLACE");
  await add(1);
  const gaps = async () => (await stored(store)).filter(({ type }) => type === "gap");
  expect(await gaps()).toMatchObject([{ reason: "store_lost_data", count: 3 }]);
  const [gap] = await gaps();
  expect([entryStartMs(gap) > startMs - 10_000, entryStartMs(gap) <= copiedAtMs]).toEqual([true, true]);
  await client.flushall();
  await add(1);
  expect(await gaps()).toMatchObject([{ reason: "store_lost_data", count: 7 }]);
  expect((await gaps()).map(entryStartMs)).toEqual([0]);
});

test.for(STORE_KINDS)(
  "a writer that falls silent leaves one gap, and one that stops leaves none (%s)",
  async (kind) => {
    const store = await openStore(newPlace(kind));
    const stopped = recorderOn(store);
    stopped.record(write(), "");
    await stopped.close();
    await store.activity.add([], { id: "host:1:dead:2", total: 0 });
    const watcher = recorderOn(store);
    await watcher.reportSilentWriters();
    for (let times = 0; times < 2; times++) await watcher.reportSilentWriters(0);
    await watcher.flush();
    expect((await stored(store)).filter(({ type }) => type === "gap")).toMatchObject([
      { reason: "process_silent", subject: "host:1:dead:2", count: 0 },
    ]);
  },
);

const gapsIn = async (store) => (await stored(store)).filter(({ type }) => type === "gap");

/** The store carries out the next calls of this method, and their replies are lost. */
function loseReplies(activity, method, times) {
  const original = activity[method].bind(activity);
  activity[method] = async (...args) => {
    const reply = await original(...args);
    if (times-- > 0) throw new StoreError("no answer");
    return reply;
  };
}

async function flushActivity({ prefix }) {
  const client = redisClient();
  await client.del(await client.keys(`{${prefix}}:activity:*`));
}

test.for([1, 2, 3])("a loss leaves one gap even if the next %i replies are lost too", async (times) => {
  const place = newPlace();
  const store = await openStore(place);
  const recorder = recorderOn(store);
  for (let n = 0; n < 10; n++) recorder.record(write(), "");
  await recorder.flush();
  await flushActivity(place);
  loseReplies(store.activity, "add", times);
  recorder.record(write(), "");
  await until("the flush", () => recorder.flush());
  expect(await stored(store)).toMatchObject([{ reason: "store_lost_data", count: 10 }, { verdict: "allowed" }]);
});

test("a process that wrote nothing marks the loss of what a stopped process wrote", async () => {
  const place = newPlace();
  const store = await openStore(place);
  const [idle, stopped] = [recorderOn(store), recorderOn(store)];
  await idle.register();
  stopped.record(write(), "");
  await stopped.close();
  await flushActivity(place);
  await idle.close();
  expect(await stored(store)).toMatchObject([{ reason: "store_lost_data", count: 0 }]);
});

test.for(STORE_KINDS)("a dead writer's gap survives a failure of the process that reports it (%s)", async (kind) => {
  const store = await openStore(newPlace(kind));
  await store.activity.add([], { id: "dead", total: 0 });
  const unwritable = Object.create(store.activity, {
    add: { value: () => Promise.reject(new StoreError("full")) },
    silentWriters: { value: (ms) => store.activity.silentWriters(ms) },
    markReported: { value: (writer) => store.activity.markReported(writer) },
  });
  await recorderOn({ ...store, activity: unwritable }).reportSilentWriters(0);
  await recorderOn(store).reportSilentWriters(0);
  expect(await gapsIn(store)).toMatchObject([{ reason: "process_silent", subject: "dead" }]);
});

test.for(STORE_KINDS)("the store knows of each service before it serves (%s)", async (kind) => {
  const { store } = await startSystem({ place: newPlace(kind) });
  expect(await store.activity.silentWriters(0)).toHaveLength(2);
});

test("a process registers in a full Redis, and says why its entries wait", async () => {
  const place = newPlace("redis", (await ownRedis()).url);
  const store = await openStore(place);
  await redisClient(place.url).config("SET", "maxmemory", "1");
  const recorder = recorderOn(store);
  await recorder.register();
  recorder.record(write(), "");
  await recorder.close();
  expect(await store.activity.silentWriters(0)).toHaveLength(1);
  expect(recorder.logged).toEqual([expect.stringContaining("(OOM)"), expect.stringContaining("the last 1 entries")]);
});

test("activity stops growing before it fills Redis, says so, and budgets go on working", async () => {
  const place = newPlace("redis", (await ownRedis(["maxmemory 8mb", "maxmemory-policy noeviction"])).url);
  const system = await startSystem({ place });
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 100 }];
  const credential = await system.sign({ grants: ["refunds:create"], budgets });
  const nowMs = Date.now();
  const lines = Array.from({ length: 12_000 }, (_, n) => storedLine(nowMs, n, { operation: "x".repeat(700) }));
  for (const batch of batches(lines, 50)) await system.store.activity.add(batch, WRITER);
  await system.expectVerdicts(credential, [["POST /v1/refunds?charge=ch_1&amount=1", "allowed"]]);
  expect(await system.entries(1, { objectId: "ch_1" })).toHaveLength(1);
  expect((await system.status.getStatus({})).warnings.join()).toMatch(/activity keeps only the last \d{4} entries/);
});

test("in a crowded Redis, refusals give way before any write does", async () => {
  const store = await openStore(newPlace("redis", (await ownRedis(["maxmemory 8mb"])).url));
  const nowMs = Date.now();
  let number = 0;
  async function add(count, verdict) {
    const lines = Array.from({ length: count }, () =>
      storedLine(nowMs, number++, { verdict, reason: "x".repeat(700) }),
    );
    for (const batch of batches(lines, 50)) await store.activity.add(batch, WRITER);
  }
  await add(1200, "allowed");
  await add(9000, "refused");
  await add(1200, "allowed");
  const categories = (await stored(store)).map(categorize);
  expect(categories.filter((category) => category === "changes")).toHaveLength(2400);
  expect(categories.length).toBeLessThan(9000);
});

test("no caller can open more than its share of entries in a minute, and every refusal is counted", () => {
  const folds = new RefusalGroups();
  const refusals = (owner, count, nowMs = 1) => {
    const refusal = (n) =>
      write({ verdict: "refused", credentialId: owner && `${owner}-child${n}`, operation: `op${n}` });
    return [...new Set(Array.from({ length: count }, (_, n) => folds.add(refusal(n), owner, nowMs)))];
  };
  const total = (entries) => entries.reduce((sum, { count }) => sum + count, 0);
  const [noisy, strangers, quiet] = [refusals("cred_a", 1000), refusals("", 1000), refusals("cred_b", 3)];
  expect([noisy.length, total(noisy), strangers.length, total(strangers), quiet.length]).toEqual([
    101, 1000, 11, 1000, 3,
  ]);
  expect(noisy.at(-1)).toMatchObject({ credentialId: "cred_a", operation: "", count: 900 });
  expect(new Set(Array.from({ length: 6000 }, (_, n) => refusals(`cred_${n}`, 1)).flat()).size).toBeLessThan(5001);
  const named = write({ verdict: "refused", objectIds: Array.from({ length: 25 }, (_, n) => `ch_${n}`) });
  expect(new RefusalGroups().add(named, "cred_a", 1).objectIds).toHaveLength(10);
  expect(refusals("cred_b", 3, 60_001).map(({ count }) => count)).toEqual([1, 1, 1]);
});

test("a flood of refusals about different objects keeps their ids within bounds, and says when it has not", () => {
  const folds = new RefusalGroups();
  const refusal = (n) => write({ verdict: "refused", objectIds: [`ch_${n}`] });
  const entries = [...new Set(Array.from({ length: 2000 }, (_, n) => folds.add(refusal(n), "cred_a", 1)))];
  expect(entries.flatMap(({ objectIds, relatedIds }) => [...objectIds, ...relatedIds])).toEqual(
    Array.from({ length: 1100 }, (_, n) => `ch_${n}`),
  );
  expect(entries.map(({ count, idsIncomplete }) => [count, idsIncomplete])).toEqual([
    ...Array(10).fill([100, false]),
    [1000, true],
  ]);
});
