import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { activityId, BLANK, formatUnnamed, parseActivity, withName } from "../../services/core/activity/entry.ts";
import { checkBackup, restoreBackup } from "../../services/store/backup/restore.ts";
import { ALL_TIME } from "../../services/store/ports/activity.ts";
import { backupWith, parseBackup, restore } from "../support/backups.ts";
import { runCommand } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { backupOf, flagsFor, newPlace, openStore, ownRedis, redisClient } from "../support/stores.ts";

const NOW_MS = Date.now();
const REVOCATION = { feed: "r:cred_1 1073741824 " };
const CHARGE = { key: "budget", amount: 1, limit: 10, windowMs: 0 };
const many = (count, item) => Array.from({ length: count }, (_, n) => item(n));

/** The higher `n`, the older. */
function entry(n, name = "") {
  const write = { ...BLANK, id: activityId(NOW_MS - n, 0, n), verdict: "allowed", objectIds: [`ch_${n}`, `cus_${n}`] };
  return { activity: { shelf: "changes", line: withName(formatUnnamed(write), name) } };
}

describe("a backup that is damaged at its end changes nothing", () => {
  const sound = [REVOCATION, ...many(2000, entry)];
  const ending = (item) => backupWith([...sound, item]);
  test.for([
    ["a missing last line", backupWith(sound).replace(/\{"end.*/, ""), "the backup is incomplete."],
    ["a cut line", backupWith(sound).slice(0, -5), "line 2003 of the backup is damaged."],
    ["an unknown feed entry", ending({ feed: "?:a 1 " }), "line 2003"],
    ["a broken record", ending({ record: { id: 1 } }), "line 2003"],
    ["a counter's broken time", ending({ counter: { key: "k", fields: {}, keepUntilMs: "x" } }), "line 2003"],
    ["a second backup", backupWith(sound).repeat(2), "line 2004"],
    ["bytes that are not text", Buffer.concat([Buffer.from(backupWith(sound)), Buffer.of(0xff)]), "not UTF-8"],
    ["a newer format", backupWith(sound).replace('"format":2', '"format":99'), "format 99"],
    ["no content", "", "not a stripe-proxy backup"],
    ["other JSON", "{}", "not a stripe-proxy backup"],
  ])("%s", async ([, input, cause]) => {
    const folder = scratchFolder();
    const { status, stderr } = await runCommand(["restore", "--data-dir", folder], { input });
    expect([status > 0, readdirSync(folder)]).toEqual([true, []]);
    expect(stderr).toContain(cause);
    expect(stderr).toContain("Nothing was restored.");
  });
});

test.for([
  ["UTF-8", (text) => text],
  [
    "UTF-16 with CRLF, as PowerShell writes it",
    (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  ],
])("a backup of many chunks in %s is restored whole, from a file and from stdin", async ([, encode]) => {
  const items = many(1500, (n) => entry(n, "😀\u2028é".repeat(40)));
  const [input, file] = [encode(backupWith(items)), join(scratchFolder(), "backup.jsonl")];
  writeFileSync(file, input);
  for (const args of [[file], []]) {
    const place = newPlace("embedded");
    const { stdout } = await runCommand(["restore", ...args, ...flagsFor(place), "--json"], { input });
    expect(JSON.parse(stdout)).toEqual({ feed: 0, records: 0, counters: 0, deliveries: 0, activity: 1500 });
    expect(parseBackup(await backupOf(await openStore(place))).activity).toEqual(items.map(({ activity }) => activity));
  }
});

test("a restore stores lines as it reads them, and does not hold the backup in memory", async () => {
  const store = await openStore(newPlace("embedded"));
  const lines = backupWith(many(5000, entry)).split("\n");
  let [read, stored, mostAhead] = [0, 0, 0];
  const backup = await checkBackup(function* () {
    for (read = 0; read < lines.length; read++) yield lines[read];
  });
  store.activity.add = async (batch) => {
    mostAhead = Math.max(mostAhead, read - stored);
    stored += batch.length;
  };
  await restoreBackup(store, backup);
  expect([stored, mostAhead < 1000]).toEqual([5000, true]);
});

describe("a restore leaves room for payments", () => {
  async function smallRedis() {
    const place = newPlace("redis", (await ownRedis(["maxmemory 4mb", "maxmemory-policy noeviction"])).url);
    return { place, store: await openStore(place) };
  }

  test("by leaving out the oldest activity, with a warning and one gap", async () => {
    const { place, store } = await smallRedis();
    const input = backupWith([REVOCATION, ...many(10_000, entry)]);
    const { status, stdout, stderr } = await runCommand(["restore", ...flagsFor(place), "--json"], { input });
    const { feed, activity: kept } = JSON.parse(stdout);
    expect([status, feed, kept > 0, kept < 10_000]).toEqual([0, 1, true, true]);
    expect(stderr).toContain(`${(10_000 - kept).toLocaleString("en-US")} entries of activity did not fit`);
    expect(await store.activity.page("changes", ALL_TIME, 10_000)).toEqual(many(kept, (n) => entry(n).activity.line));
    expect((await store.activity.page("gaps", ALL_TIME, 9)).map(parseActivity)).toMatchObject([
      { id: activityId(NOW_MS - kept, 0, 0), count: 10_000 - kept, spanMs: 9999 - kept },
    ]);
    expect(await store.counters.reserve([CHARGE])).toHaveProperty("slots");
  });

  test.for([
    ["feed entries", (n) => ({ feed: `t:tenant${n} 1 ${"x".repeat(2000)}` })],
    ["counters", (n) => ({ counter: { key: `key${n}`, fields: { ["x".repeat(2000)]: 1 } } })],
  ])("by stopping if the %s do not fit, until there is more memory", async ([, item]) => {
    const { place, store } = await smallRedis();
    const backup = backupWith(many(2000, item));
    await expect(restore(store, backup)).rejects.toThrow(/nearly full.*maxmemory/);
    expect(await store.counters.reserve([CHARGE])).toHaveProperty("slots");
    await redisClient(place.url).config("SET", "maxmemory", "64mb");
    expect(await restore(store, backup)).toBe(0);
  });

  test("on the embedded store's disk too", async () => {
    const store = await openStore(newPlace("embedded"));
    expect([await store.hasRoom(0, 0), await store.hasRoom(2 ** 60, 0)]).toEqual([true, false]);
  });
});
