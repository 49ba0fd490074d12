// A store that can be read and not written.
import { rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { BINARY, until } from "../../scripts/support/child.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { createState } from "../../services/core/state/state.ts";
import { START } from "../../services/store/ports/scan.ts";
import { FeedFollower } from "../../services/store/sync/follower.ts";
import { send } from "../support/http.ts";
import { ANY_PORTS, spawn, startCluster } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { backupOf, flagsFor, newPlace, openStore, ownRedis, redisClient, replicatedRedis } from "../support/stores.ts";
import { SECRET, STRIPE_KEY } from "../support/system.ts";

const LEASE_MS = 30_000;

/** Takes its folder away, so that the next snapshot fails. Returns the function that lets it write again. */
async function failToSave(client) {
  const [, folder] = await client.config("GET", "dir");
  await client.config("SET", "save", "3600 1");
  rmSync(folder, { recursive: true });
  await client.bgsave();
  await until("the snapshot to fail", async () => (await client.info()).includes("rdb_last_bgsave_status:err"));
  return () => client.config("SET", "stop-writes-on-bgsave-error", "no");
}

/** A proxy with a lease, whose clock the test sets. */
async function leasedProxy(url) {
  const place = newPlace("redis", url);
  const [{ feed }, clock, logged] = [await openStore(place), { ms: 0 }, []];
  const follow = (service) => {
    const log = (line) => service === "data-plane" && logged.push(line);
    const follower = new FeedFollower(feed, createState(), {
      service,
      maxStalenessMs: LEASE_MS,
      log,
      monotonicMs: () => clock.ms,
    });
    onTestFinished(() => follower.stop());
    return follower;
  };
  await follow("control-plane").catchUp();
  const proxy = follow("data-plane");
  await proxy.catchUp().then(() => proxy.catchUp());
  const freshAfter = async (ms) => {
    clock.ms += ms;
    await proxy.catchUp().catch(() => {});
    return proxy.fresh;
  };
  return { place, feed, follow, logged, freshAfter };
}

test("while Redis cannot save, a proxy keeps its lease, and the next revocation waits for it", async () => {
  const { url } = await ownRedis([`dir ${scratchFolder()}`]);
  const { place, feed, follow, logged, freshAfter } = await leasedProxy(url);
  const lease = { processId: "cut off later", ttlMs: 2500 };
  const { storeTimeMs, position } = await feed.read(START, lease);
  const mend = await failToSave(redisClient(url));

  for (const _ of [1, 2, 3]) expect(await freshAfter(LEASE_MS / 2)).toBe(true);
  await expect(feed.merge([revocation("cred_1", Date.now())])).rejects.toThrow("MISCONF");
  expect(await backupOf(await openStore(place))).toContain('{"end":0}');
  const newcomer = follow("data-plane");
  await newcomer.catchUp();
  expect([newcomer.fresh, logged]).toEqual([
    false,
    [
      expect.stringMatching(/cannot be written.*MISCONF/),
      expect.stringMatching(/not serving yet: it has no lease.*MISCONF/),
    ],
  ]);

  const last = await until("the stored lease to be past its end", async () => {
    const page = await feed.read(position, lease);
    return page.storeTimeMs > storeTimeMs + lease.ttlMs + 1 && page;
  });
  expect(last.unwritable.leaseMs).toBeGreaterThan(0);
  await mend();
  const { remainingMs } = (await feed.leases()).leases.find(({ holder }) => holder === lease.holder);
  expect((await feed.read(START)).storeTimeMs + remainingMs).toBeGreaterThanOrEqual(
    last.storeTimeMs + last.unwritable.leaseMs,
  );
});

test("with two replicas one may go; with none a proxy stops and says why, whether or not Redis can save", async () => {
  const { master, replicas, client } = await replicatedRedis(2, ["min-replicas-to-write 1", `dir ${scratchFolder()}`]);
  const { place, logged, freshAfter } = await leasedProxy(master.url);
  const store = await openStore(place);
  const lose = async (index) => {
    await replicas[index].stop();
    await until("Redis to notice", async () => (await client.info()).includes(`good_slaves:${1 - index}`));
  };
  expect((await store.warnings()).join()).not.toContain("replica");

  await lose(0);
  expect([await freshAfter(LEASE_MS / 2), await freshAfter(LEASE_MS / 2), logged]).toEqual([true, true, []]);
  expect(await store.warnings()).toContainEqual(expect.stringContaining("fewer than two replicas"));

  await lose(1);
  expect([await freshAfter(LEASE_MS / 2), await freshAfter(LEASE_MS / 2)]).toEqual([true, false]);
  await failToSave(client);
  expect(await freshAfter(1)).toBe(false);
  expect(logged.filter((line) => line.includes("stopped serving"))).toEqual([
    expect.stringMatching(/NOREPLICAS.*run two/),
  ]);
});

test("on a full disk `serve` serves plain requests, and obeys a process that can still write", async () => {
  const cluster = await startCluster({ place: newPlace("embedded") });
  const { stripe, place, sign } = cluster;
  const [doomed, live] = [await sign(["*:read"]), await sign(["*:read"])];
  const limited = await sign({ grants: ["*:read"], rateLimit: { requests: 9, per: "1s" } });
  const command = [process.execPath, BINARY, "serve", ...ANY_PORTS, "--uri", stripe.url, ...flagsFor(place)];
  // Under this limit every write to the store fails.
  const full = spawn("bash", ["-c", 'ulimit -f 1 && exec "$@"', "bash", ...command], {
    env: { STRIPE_SECRET_KEY: STRIPE_KEY, STRIPE_PROXY_SECRET: SECRET },
  });
  const url = await full.serviceUrl("data-plane");
  const verdict = async ({ text }) => (await send(url, text, "GET /v1/balance")).verdict;
  expect([await verdict(doomed), await verdict(limited)]).toEqual(["allowed", "store_unavailable"]);
  expect(full.stderr).toMatch(/data-plane: the store cannot be written.*is the disk full/);

  // It is frozen so that it cannot have polled before the request arrives.
  full.process.kill("SIGSTOP");
  await until(
    "a complete revocation",
    async () => (await cluster.credentials.revokeCredential({ id: doomed.id })).propagation.complete,
  );
  const waiting = verdict(doomed);
  full.process.kill("SIGCONT");
  expect(["feed_stale", "credential_revoked"]).toContain(await waiting);
  await until("the live credential to work", async () => (await verdict(live)) === "allowed");
  expect([await verdict(doomed), await full.stop("SIGTERM")]).toEqual(["credential_revoked", 0]);
});
