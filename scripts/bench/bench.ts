// `npm run bench -- [PART…] [--against COMMIT]… [--rounds N]`. It needs Linux and two cores, sends to loopback only,
// and prints a Markdown table.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, InvalidArgumentError, program } from "commander";
import { buildCommit, hasCommit } from "../support/build-commit.ts";
import { activitySearch } from "./activity.ts";
import { eachCustomer } from "./each-customer.ts";
import type { Rows } from "./figures.ts";
import { inFlight, largeFeed, memory } from "./growth.ts";
import { nameSearch } from "./name-search.ts";
import { neighbours } from "./neighbours.ts";
import { afterPause, counters, get, post, uncached } from "./request-cost.ts";
import { revocation } from "./revocation.ts";
import { Rig } from "./rig.ts";
import { roundTrips } from "./round-trips.ts";
import { run } from "./run.ts";
import { shadow } from "./shadow.ts";
import { command, roles } from "./start-up.ts";
import { manySubscriptions, webhooks } from "./webhooks.ts";

type Parts = Record<string, (rig: Rig) => Promise<Rows>>;

/** These also measure each earlier commit, and are the default with `--against`. */
const COMPARED: Parts = { get, post, uncached, counters, roles, command };
const PARTS: Parts = {
  ...COMPARED,
  afterPause,
  roundTrips,
  shadow,
  run,
  neighbours,
  largeFeed,
  eachCustomer,
  inFlight,
  memory,
  revocation,
  activitySearch,
  nameSearch,
  webhooks,
  manySubscriptions,
};

function addCommit(commit: string, commits: string[] = []): string[] {
  if (!hasCommit(commit)) throw new InvalidArgumentError("This clone has no such commit.");
  return [...commits, commit];
}

function parseRounds(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number, 1 or more.");
  return Number(text);
}

program
  .name("npm run bench --")
  .addArgument(new Argument("[parts...]").choices(Object.keys(PARTS)))
  .option("--against <commit>", "also measure this commit; repeat it for several", addCommit)
  .option("--rounds <count>", "how often to measure each contender", parseRounds, 7)
  .parse();
const { against = [], rounds } = program.opts<{ against?: string[]; rounds: number }>();
const names = program.args.length > 0 ? program.args : Object.keys(against.length > 0 ? COMPARED : PARTS);

const folder = mkdtempSync(join(tmpdir(), "stripe-proxy-builds-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const earlier = against.map((name) => ({ name, binary: buildCommit(name, mkdtempSync(join(folder, "commit-"))) }));

console.log(`${cpus()[0]?.model}, Node ${process.version}\n\n| Work | Result | Target |\n|---|---|---|`);
for (const name of names) {
  const rig = await Rig.start(earlier, rounds);
  try {
    for (const [work, result, target = ""] of await (PARTS[name] as Parts[string])(rig))
      console.log(`| ${work} | ${result} | ${target} |`);
  } finally {
    await rig.stop();
  }
}
