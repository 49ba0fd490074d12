// The counters exist in Lua and in TypeScript. Both are given the same steps at the same times, and must agree.
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { DAY_MS, HOUR_MS, SECOND_MS } from "../../services/core/time.ts";
import { withoutNotes } from "../../services/store/counters/join.ts";
import { liveSlots, totalAmount } from "../../services/store/counters/meter.ts";
import { openEmbeddedStore } from "../../services/store/embedded/embedded-store.ts";
import { ATTEMPT_MS } from "../../services/store/ports/counters.ts";
import { START } from "../../services/store/ports/scan.ts";
import { Connection } from "../../services/store/redis/connection.ts";
import { RedisCounters } from "../../services/store/redis/counters.ts";
import { Recovery } from "../../services/store/redis/recovery.ts";
import { parseRedisUrl } from "../../services/store/redis/url.ts";
import { newPlace } from "../support/stores.ts";

/** So far ahead that Redis expires nothing by its own clock. */
const START_MS = Date.UTC(2200, 0, 1);

/** Redis's clock cannot be set. The scripts run unchanged, after this has replaced the commands that read it. */
const SET_CLOCK = `
local real, clock = redis, tonumber(table.remove(ARGV))
local redis = {pcall = real.pcall, call = function(command, ...)
  local key, ms = ...
  if command == 'TIME' then return {math.floor(clock / 1000), clock % 1000 * 1000} end
  if command == 'PEXPIRE' then return real.call('PEXPIREAT', key, string.format('%.0f', clock + ms)) end
  if command == 'PEXPIREAT' and tonumber(ms) <= clock then return real.call('DEL', key) end
  if command ~= 'PTTL' then return real.call(command, ...) end
  local at = real.call('PEXPIRETIME', key)
  return at < 0 and at or at - clock
end}
`;
const EXPIRE = `
for _, key in ipairs(KEYS) do
  local at = redis.call('PEXPIRETIME', key)
  if at > 0 and at <= tonumber(ARGV[1]) then redis.call('DEL', key) end
end`;

const METERS = [0, 250, SECOND_MS, DAY_MS].map((windowMs) => ({ key: `meter:${windowMs}`, windowMs }));
const FINGERPRINTS = ["x", "y"];
const USAGES = ["usage:1", "usage:2"];
const KEYS = [...METERS.map(({ key }) => key), ...USAGES, ...FINGERPRINTS.map((name) => `attempt:${name}`)];

const small = fc.nat(6);
const step = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true });
const reserve = step("reserve", {
  meters: fc.shuffledSubarray(METERS, { minLength: 1 }),
  amount: fc.constantFrom(0, 1, 3, 3, 3, 5, 2 ** 52),
  limit: fc.constantFrom(6, 10, 10, Number.MAX_SAFE_INTEGER),
  name: fc.constantFrom(undefined, ...FINGERPRINTS),
});
const STEP = fc.oneof(
  { weight: 6, arbitrary: reserve },
  { weight: 2, arbitrary: step("release", { back: fc.nat(2) }) },
  { weight: 3, arbitrary: step("wait", { ms: fc.constantFrom(1, 9, 125, 125, 250, 500, HOUR_MS, ATTEMPT_MS) }) },
  { weight: 2, arbitrary: step("askAsItFrees", { meter: fc.constantFrom(...METERS), earlyMs: fc.nat(1) }) },
  step("settle", { name: fc.constantFrom(...FINGERPRINTS) }),
  step("merge", {
    key: fc.constantFrom(...USAGES),
    fields: fc.dictionary(fc.constantFrom("t", "t one", "a one", "r one", "+other|a|one", "-|r|one"), small, {
      noNullPrototype: true,
    }),
    keepMs: fc.constantFrom(undefined, -1, 250, HOUR_MS),
    mode: fc.constantFrom("add", "max"),
  }),
);

test("Redis and the embedded store count alike, and neither lets a meter pass its limit", async () => {
  let nowMs = START_MS;
  const { url, prefix } = newPlace();
  const connection = new Connection(parseRedisUrl(url), `{${prefix}}:`);
  const embedded = await openEmbeddedStore(newPlace("embedded").folder, () => nowMs);
  onTestFinished(() => Promise.all([connection.client.disconnect(), embedded.close()]));
  await connection.open();
  connection.script = ({ lua }, args) => connection.client.eval(SET_CLOCK + lua, 1, connection.prefix, ...args, nowMs);
  // Slots are named after the epoch.
  const { epoch } = (await embedded.feed.read(START)).position;
  await connection.client.hset(`${connection.prefix}meta`, { epoch, size: 0 });
  const stores = [new RedisCounters(connection, new Recovery(connection, () => {})), embedded.counters];
  const met = new Set();
  let runs = 0;

  async function both(act) {
    const [inLua, inTypeScript] = await Promise.all(stores.map(act));
    expect(inLua).toEqual(inTypeScript);
    return inLua;
  }

  async function run(steps) {
    const suffix = `:${runs++}`;
    const own = (key) => key && key + suffix;
    const held = [];
    nowMs = START_MS;
    // A slot that no longer counts may be swept at any time.
    const read = async (store, key) =>
      key.startsWith("meter") ? liveSlots(await store.get(own(key)), nowMs) : store.get(own(key));
    const totals = (meters) => Promise.all(meters.map(async ({ key }) => totalAmount(await read(stores[0], key))));

    const acts = {
      async reserve({ meters, amount, limit, name }) {
        const charges = meters.map(({ key, windowMs }) => ({ key: own(key), windowMs, amount, limit }));
        const before = await totals(meters);
        const result = await both((store) => store.reserve(charges, own(name)));
        const after = await totals(meters);
        if ("index" in result) {
          expect([after, result.used]).toEqual([before, before[result.index]]);
          expect(result.used + amount).toBeGreaterThan(limit);
          return met.add(result.fitsInMs === undefined ? "never fits" : "fits later");
        }
        const first = result.turn === 1;
        for (const [index, total] of after.entries()) {
          if (!first && total === before[index]) continue;
          expect(total).toBe(before[index] + amount);
          expect(total).toBeLessThanOrEqual(limit);
        }
        held.unshift(result);
        met.add(first ? "first" : "repeat");
      },
      async release({ back }) {
        const before = await totals(METERS);
        for (const reservation of held.splice(back, 1)) await both((store) => store.release(reservation));
        for (const [index, total] of (await totals(METERS)).entries()) {
          expect(total).toBeLessThanOrEqual(before[index]);
          if (total < before[index]) met.add("given back");
        }
      },
      async askAsItFrees({ meter, earlyMs }) {
        const [first, ...rest] = await read(stores[0], meter.key);
        if (!first?.freeAtMs) return;
        await acts.wait({ ms: first.freeAtMs - nowMs - earlyMs });
        await acts.reserve({ meters: [meter], amount: 1, limit: totalAmount(rest) + 1, name: undefined });
      },
      settle: ({ name }) => both((store) => store.settle(own(name))),
      merge: ({ key, fields, keepMs, mode }) =>
        both((store) =>
          store.merge(
            [
              {
                key: own(key),
                fields: mode === "add" ? withoutNotes(fields) : fields,
                keepUntilMs: keepMs && nowMs + keepMs,
              },
            ],
            mode,
          ),
        ),
      wait({ ms }) {
        nowMs += ms;
        const keys = KEYS.map((key) => `${connection.prefix}counter:${own(key)}`);
        return connection.client.eval(EXPIRE, keys.length, ...keys, nowMs);
      },
    };
    for (const each of steps) {
      await acts[each.kind](each);
      await both((store) =>
        Promise.all([...KEYS.map((key) => read(store, key)), store.getField(USAGES.map(own), "t")]),
      );
    }
  }

  await fc.assert(fc.asyncProperty(fc.array(STEP, { maxLength: 60, size: "max" }), run), { numRuns: 60 });
  expect([...met].sort()).toEqual(["first", "fits later", "given back", "never fits", "repeat"]);
});
