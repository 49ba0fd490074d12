// `npm run bench [-- NAME…]`. It needs Linux and two cores, sends to loopback only, and prints a Markdown table.
import { cpus } from "node:os";
import { activityCost, activitySearch } from "./activity.ts";
import { consolePages } from "./console.ts";
import { exchange } from "./exchange.ts";
import { inFlight, largeFeed, soak, tenfold } from "./growth.ts";
import { neighbours } from "./neighbours.ts";
import { revocation, signing, startUp } from "./other-services.ts";
import { afterPause, counters, get, getOverTls, latency, post, type Rows } from "./request-cost.ts";
import { Rig } from "./rig.ts";
import { roles } from "./roles.ts";
import { rollingRestart } from "./rolling-restart.ts";
import { roundTrips } from "./round-trips.ts";
import { manySubscriptions, webhooks } from "./webhooks.ts";

const RUNS: Record<string, (rig: Rig) => Promise<Rows>> = {
  roundTrips,
  get,
  getOverTls,
  afterPause,
  post,
  counters,
  roles,
  activityCost,
  activitySearch,
  consolePages,
  latency,
  neighbours,
  rollingRestart,
  largeFeed,
  inFlight,
  tenfold,
  soak,
  revocation,
  signing,
  exchange,
  webhooks,
  manySubscriptions,
  startUp,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNS);
const runs = names.map((name) => {
  const run = RUNS[name];
  if (!run) throw new Error(`There is no run '${name}'. Choose from ${Object.keys(RUNS).join(", ")}.`);
  return run;
});

console.log(`${cpus()[0]?.model}, Node ${process.version}\n\n| Work | Result | Target |\n|---|---|---|`);
for (const run of runs) {
  const rig = await Rig.start();
  try {
    for (const [work, result, target = ""] of await run(rig)) console.log(`| ${work} | ${result} | ${target} |`);
  } finally {
    await rig.stop();
  }
}
