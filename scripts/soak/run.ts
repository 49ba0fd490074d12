// One run: concurrent clients against a real fleet, while faults are injected. It returns what happened.
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ConnectError } from "@connectrpc/connect";
import { readActivity, reportKilledProcesses } from "./activity.ts";
import { check } from "./check.ts";
import { Client, type Workload } from "./client.ts";
import { injectFaults, together } from "./faults.ts";
import { Fleet } from "./fleet.ts";
import { History } from "./history.ts";
import { Random } from "./random.ts";
import { BreakableRedis } from "./redis.ts";
import { RecordingStripe } from "./stripe.ts";
import { approvals } from "./workloads/approvals.ts";
import { budgets } from "./workloads/budgets.ts";
import { quorums } from "./workloads/quorums.ts";
import { forgetDeadProxies, stalePayments, staleRevocations } from "./workloads/stale.ts";
import { stops } from "./workloads/stops.ts";

/** A client for each. A stop can take a whole lease, so those get more. */
const WORKLOADS: Workload[] = [
  stops,
  stops,
  stops,
  budgets,
  budgets,
  approvals,
  approvals,
  quorums,
  stalePayments,
  staleRevocations,
  forgetDeadProxies,
];
const PAUSE_MS = 150;
const FOLLOW_UPS = 10;
/** How long the clients go on after the faults, if a slow machine has left a promise unexercised. */
const MAX_EXTRA_MS = 30_000;
const MIN_CALM_WRITES = 20;

async function runClient(client: Client, workload: Workload, signal: AbortSignal): Promise<void> {
  const { random, followUps } = client;
  while (!signal.aborted) {
    await workload(client).catch((error) => {
      if (!(error instanceof ConnectError)) throw error;
    });
    // The latest are the ones that a loss of data affects.
    if (followUps.length > 0) await random.pick(followUps.slice(-FOLLOW_UPS))();
    await sleep(PAUSE_MS);
  }
}

/** Also waits for some writes after the last fault and the last gap, which nothing can excuse from activity. */
async function waitUntilExercised(fleet: Fleet): Promise<void> {
  const { history } = fleet;
  for (const startMs = Date.now(); Date.now() < startMs + MAX_EXTRA_MS; ) {
    await sleep(500);
    history.activity = await readActivity(fleet);
    const calmSinceMs = Math.max(startMs, ...history.activity.gaps.map(({ endMs }) => endMs));
    const calmWrites = history.arrivals.filter(({ atMs }) => atMs > calmSinceMs).length;
    if (calmWrites >= MIN_CALM_WRITES && check(history).unexercised.length === 0) return;
  }
}

/** The seed fixes the choices of clients and faults, but not their timing. */
export async function recordHistory(seed: number, { minDurationMs = 0, isCluster = false } = {}): Promise<History> {
  const [history, random] = [new History(), new Random(String(seed))];
  const stripe = new RecordingStripe(history, random.fork("stripe"));
  const fleet = new Fleet(history, stripe, await BreakableRedis.start(isCluster));
  const stopping = new AbortController();
  try {
    await fleet.start();
    const clients = WORKLOADS.map((workload, index) => {
      const name = `${workload.name}${index}`;
      return runClient(new Client(name, fleet, random.fork(name)), workload, stopping.signal);
    });
    const faults = injectFaults(fleet, random.fork("faults"), Date.now() + minDurationMs)
      .then(() => waitUntilExercised(fleet))
      .finally(() => stopping.abort());
    await together(faults, ...clients);

    await Promise.all(fleet.dataPlanes.map((proxy) => proxy.stop("SIGTERM")));
    await reportKilledProcesses(fleet);
    history.activity = await readActivity(fleet);
    return history;
  } catch (cause) {
    await fleet.close();
    throw new Error(`The run did not finish. Its history is in ${saveHistory(history)}`, { cause });
  } finally {
    await fleet.close();
    stripe.close();
  }
}

/** Returns the path of the file. */
export function saveHistory(history: History): string {
  const path = join(mkdtempSync(join(tmpdir(), "stripe-proxy-history-")), "history.json");
  writeFileSync(path, JSON.stringify(history, null, 1));
  return path;
}
