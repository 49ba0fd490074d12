// A write that gets no answer may have been applied, may yet be, or may be lost.
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { UsageRecorder } from "../../services/runtime/recording/usage-recorder.ts";
import { startLink } from "../support/link.ts";
import { newPlace, openStore, ownRedis, redisClient, spentOn } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const meter = (key, amount) => ({ key, amount, limit: 100, windowMs: 0 });

/** One store seen directly, and through a link whose process has already used every script. */
async function linkedStore() {
  const place = newPlace();
  const link = await startLink(place.url);
  const logged = [];
  const [direct, store] = [
    await openStore(place),
    await openStore({ ...place, url: link.url }, (line) => logged.push(line)),
  ];
  await store.counters.release(await store.counters.reserve([meter("warm", 1)]));
  await store.counters.merge([{ key: "warm:usage", fields: { n: 1 } }], "add");
  /** Adding waits for all earlier writes to be cleared up. */
  const clearedUp = () => until("the store", () => store.counters.merge([], "add").then(() => true));
  return { place, link, direct, store, counters: store.counters, logged, clearedUp };
}

test("when Redis stalls, a request that was never sent spends neither budget nor rate limit", async () => {
  const redis = await ownRedis();
  const { sign, call, stripe, store } = await startSystem({ place: newPlace("redis", redis.url) });
  const budgeted = await sign({ grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 100 }] });
  const limited = await sign({ grants: ["*:*"], rateLimit: { requests: 2, per: "3600s" } });
  const both = async () =>
    (await Promise.all([budgeted, limited].map((each) => call(each, "POST /v1/payouts amount=50&currency=usd")))).map(
      ({ verdict }) => verdict,
    );
  expect(await both()).toEqual(["allowed", "allowed"]);

  redis.child.process.kill("SIGSTOP");
  expect(await both()).toEqual(["store_unavailable", "store_unavailable"]);
  redis.child.process.kill("SIGCONT");
  await until("the store", () => store.counters.merge([], "add").then(() => true));
  expect([await both(), await both(), stripe.writes.length]).toEqual([
    ["allowed", "allowed"],
    ["budget_exceeded", "rate_limited"],
    4,
  ]);
});

test("a reservation that reaches Redis late is not applied, even if its process has ended", async () => {
  const { link, direct, store, counters } = await linkedStore();
  const deliver = link.delay();
  link.down = true;
  await expect(counters.reserve([meter("a", 60)])).rejects.toThrow();
  await store.close();
  await deliver();
  expect(await spentOn(direct, "a")).toBe(0);
});

test("reservations whose answers were lost are given back, except what a retry has used", async () => {
  const { link, direct, counters, clearedUp } = await linkedStore();
  link.loseAnswers();
  const lost = Promise.allSettled([
    counters.reserve([meter("plain", 60)]),
    counters.reserve([meter("twice", 60)], "never sent"),
    counters.reserve([meter("twice", 60)], "never sent"),
    counters.reserve([meter("retried", 60)], "sent at last"),
  ]);
  const spent = () => Promise.all(["plain", "twice", "retried"].map((key) => spentOn(direct, key)));
  await until("Redis to apply them", async () => (await spent()).join() === "60,60,60");
  await direct.counters.reserve([meter("retried", 60)], "sent at last");
  link.cut();
  expect((await lost).map(({ status }) => status)).toEqual(Array(4).fill("rejected"));

  link.down = false;
  await clearedUp();
  expect(await spent()).toEqual([0, 0, 60]);
});

test.each(["cut", "silence", "loseAnswers"])("across a fault (%s), usage and a release count once", async (fault) => {
  const { link, direct, counters, clearedUp } = await linkedStore();
  await counters.reserve([meter("a", 30)]);
  const reservation = await counters.reserve([meter("a", 30)]);
  const recorder = new UsageRecorder(counters, () => {});
  recorder.allowed({ id: "cred_1", ancestors: [] }, "read", [], 5);

  link[fault]();
  await Promise.all([recorder.close(), counters.release(reservation)]);
  link.down = false;
  await clearedUp();
  await recorder.close();
  expect([await spentOn(direct, "a"), (await direct.counters.get("cred_1:usage"))["a read"]]).toEqual([30, 1]);
});

test("receipts do not pile up, and a process that ends with a write in doubt says so", async () => {
  const { place, link, store, counters, logged } = await linkedStore();
  for (let count = 0; count < 50; count++) await counters.reserve([meter("a", 3)]);
  const [receipts] = await redisClient().keys(`{${place.prefix}}:receipts:*`);
  expect(await redisClient().hlen(receipts)).toBe(1);

  link.loseAnswers();
  const lost = counters.reserve([meter("b", 1)]);
  link.cut();
  await expect(lost).rejects.toThrow();
  await store.close();
  expect(logged).toEqual([
    expect.stringMatching(/^warning: retrying writes .* failed: Redis at /),
    expect.stringContaining("may stay spent"),
  ]);
});
