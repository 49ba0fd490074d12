import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { openEmbeddedStore } from "../../services/store/embedded/embedded-store.ts";
import { runCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { runBinary, startBinary } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS, startServers } from "../support/servers.ts";
import { backupOf, flagsFor, newPlace, openStore } from "../support/stores.ts";
import { SECRET } from "../support/system.ts";

const noise = (bytes) => createHash("shake256", { outputLength: bytes }).update("noise").digest();
const revocations = (from, count) =>
  Array.from({ length: count }, (_, n) => revocation(`cred_${from + n}`, Number.POSITIVE_INFINITY));

test("a store that is cut or overwritten anywhere is refused, unless all that it holds is still there", async () => {
  const folder = scratchFolder();
  const store = await openEmbeddedStore(folder);
  for (const from of [0, 100, 200]) await store.feed.merge(revocations(from, 100));
  await store.counters.merge([{ key: "large", fields: { ["x".repeat(10_000)]: 1 } }], "add");
  const whole = await backupOf(store);
  await store.close();
  const bytes = readFileSync(join(folder, "data.mdb"));

  const outcomes = { refused: 0, whole: 0 };
  for (let at = 0; at < bytes.length; at += 4096)
    for (const damaged of [
      bytes.subarray(0, at),
      bytes.subarray(0, at + 2000),
      Buffer.from(bytes).fill(0, at, at + 4096),
      Buffer.from(bytes).fill(noise(4096), at, at + 4096),
    ]) {
      const copy = scratchFolder();
      writeFileSync(join(copy, "data.mdb"), damaged);
      const opened = await openEmbeddedStore(copy).catch((error) => error);
      if (opened instanceof Error) {
        expect(opened.message).toMatch(/is damaged.*stripe-proxy restore/);
        expect(readFileSync(join(copy, "data.mdb")).equals(damaged)).toBe(true);
        outcomes.refused++;
      } else {
        expect(await backupOf(opened), `damage at ${at}`).toBe(whole);
        await opened.close();
        outcomes.whole++;
      }
    }
  expect(outcomes.refused).toBeGreaterThan(outcomes.whole);
});

test("a sound store is not called damaged while it is written to, or after much has gone", async () => {
  const place = newPlace("embedded");
  const { feed } = await openStore(place);
  let writing = true;
  const writer = (async () => {
    for (let from = 0; writing; from += 500) {
      await feed.merge(revocations(from, 500).map((entry) => ({ ...entry, version: 1 })));
      if (from % 2000 === 0) while (await feed.prune(Date.now()));
    }
  })();
  const results = [];
  for (const _ of [1, 2, 3]) results.push((await runBinary(["backup", ...flagsFor(place)])).stderr);
  writing = false;
  await writer;
  while (await feed.prune(Date.now()));
  expect([...results, (await runBinary(["backup", ...flagsFor(place)])).stderr]).toEqual(["", "", "", ""]);
});

test.each([
  ["is empty", (file) => truncateSync(file, 0)],
  ["is cut short", (file) => truncateSync(file, 10_000)],
  ["is not a database", (file) => writeFileSync(file, noise(50_000))],
  ["is missing", (file) => rmSync(file)],
])("`serve` refuses a data.mdb that %s, and `restore` replaces it", async (words, damage) => {
  const cluster = await startServers({ place: newPlace("embedded") });
  const { place } = cluster;
  await cluster.control.waitFor(/store is new or empty.*revoked there works again/);
  const revoked = await cluster.sign(["*:read"]);
  await cluster.credentials.revokeCredential({ id: revoked.id });
  const backup = (await runCommand(["backup", ...flagsFor(place)])).stdout;
  await cluster.control.stop();
  damage(join(place.folder, "data.mdb"));

  // A process of its own, since opening a damaged file with LMDB could crash it.
  const refused = startBinary([
    "serve",
    ...ANY_PORTS,
    "--uri",
    cluster.stripe.url,
    "--secret",
    SECRET,
    ...flagsFor(place),
  ]);
  await refused.waitFor(/damaged|listens on/);
  expect(refused.stderr).toMatch(new RegExp(`^stripe-proxy: .*data.mdb ${words}.*restore BACKUP --data-dir .*\\n$`));
  expect(await refused.exited).toBe(1);

  expect((await runCommand(["restore", ...flagsFor(place)], { input: backup })).status).toBe(0);
  expect(readdirSync(place.folder).filter((name) => !name.endsWith(".mdb"))).toEqual(
    words === "is missing" ? [] : [expect.stringContaining("data.mdb.damaged-")],
  );
  await cluster.startControl();
  expect((await send(cluster.proxies[0].url, revoked.text, "GET /v1/balance")).verdict).toBe("credential_revoked");
  expect(cluster.control.stderr).not.toContain("empty");
});

test("a restore that fails leaves a damaged store damaged, not empty", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "data.mdb"), "");
  const { status, stderr } = await runCommand(["restore", "test/samples/format-1/backup.jsonl", "--data-dir", folder]);
  expect([status, stderr]).toEqual([1, expect.stringContaining("need --redis")]);
  expect([readdirSync(folder), readFileSync(join(folder, "data.mdb")).length]).toEqual([["data.mdb"], 0]);
});
