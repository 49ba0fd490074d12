import { setTimeout as sleep } from "node:timers/promises";
import { USAGE_FLUSH_MS } from "../../services/core/usage/timing.ts";
import { findProgram } from "../support/debian.ts";
import { cpuMs, LOAD_CORE, type Rig, type Server } from "./rig.ts";

export interface Load {
  server: Server;
  path: string;
  /** Used in turn, each round going on where the last one stopped. */
  credentials: string[];
  body?: string;
  contentType?: string;
}

const ROUNDS = 7;
const ROUND_SECONDS = 3;

export function percentile(values: readonly number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))] as number;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** The median, then the least and the most. */
export function spread(values: readonly number[], unit: string, digits = 0): string {
  return `${median(values).toFixed(digits)} ${unit} (${Math.min(...values).toFixed(digits)}–${Math.max(...values).toFixed(digits)})`;
}

/** Round by round, so that a slow minute of the machine touches both sides. */
export const ratios = (values: readonly number[], baseline: readonly number[]): number[] =>
  values.map((value, round) => value / (baseline[round] as number));

/** Returns a function that runs wrk, and returns how many requests were answered. Any error fails the run. */
export function wrk(
  rig: Rig,
  { server, path, credentials, body, contentType = "application/x-www-form-urlencoded" }: Load,
  connections = 32,
): (seconds: number) => Promise<number> {
  const script = rig.file(`
    local credentials, at = {}, 0
    for line in io.lines("${rig.file(credentials.join("\n"))}") do credentials[#credentials + 1] = line end
    local head, tail
    function init(args)
      at = tonumber(args[1])
      wrk.headers["Authorization"] = "Bearer @@"
      wrk.headers["User-Agent"] = "Stripe/v1 NodeBindings/23.4.0"
      wrk.headers["Stripe-Version"] = "2025-09-30"
      ${body ? `wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", io.open("${rig.file(body)}"):read("*a"), "${contentType}"` : ""}
      head, tail = wrk.format():match("^(.-)@@(.*)$")
    end
    function request()
      at = at % #credentials + 1
      return head .. credentials[at] .. tail
    end`);
  const program = findProgram("wrk");
  let sent = 0;
  return async (seconds) => {
    const run = rig.spawn(
      LOAD_CORE,
      program.path,
      [
        "-t1",
        `-c${connections}`,
        `-d${seconds}s`,
        "--timeout",
        "30s",
        "-s",
        script,
        server.url + path,
        "--",
        String(sent),
      ],
      { env: program.env },
    );
    await run.exited;
    const answered = Number(/(\d+) requests in/.exec(run.stdout)?.[1]);
    if (!answered || /Non-2xx|Socket errors/.test(run.stdout))
      throw new Error(`wrk saw errors:\n${run.stdout}${run.stderr}${server.child.stderr}`);
    sent += answered + connections + 1;
    return answered;
  };
}

/**
 * Microseconds of CPU for each request, in alternating rounds. Each load needs a server of its own. With `together`
 * they run at once and share the core, so that a small difference shows through the machine's changes of speed.
 */
export async function cpuPerRequest<Name extends string>(
  rig: Rig,
  loads: Record<Name, Load>,
  { warmUpSeconds = 5, connections = 32, rounds = ROUNDS, together = false } = {},
): Promise<Record<Name, number[]>> {
  const runs = Object.entries<Load>(loads).map(([name, load]) => ({
    name,
    server: load.server,
    run: wrk(rig, load, connections),
    micros: [] as number[],
  }));
  for (let round = -1; round < rounds; round++) {
    const before = runs.map(({ server }) => cpuMs(server));
    const seconds = round < 0 ? warmUpSeconds : ROUND_SECONDS;
    const answered: number[] = [];
    if (together) answered.push(...(await Promise.all(runs.map(({ run }) => run(seconds * runs.length)))));
    else for (const { run } of runs) answered.push(await run(seconds));
    // Writing out the usage counts is part of a request's cost.
    await sleep(USAGE_FLUSH_MS + 500);
    if (round >= 0)
      for (const [index, { server, micros }] of runs.entries())
        micros.push(((cpuMs(server) - (before[index] as number)) * 1000) / (answered[index] as number));
  }
  return Object.fromEntries(runs.map(({ name, micros }) => [name, micros])) as Record<Name, number[]>;
}
