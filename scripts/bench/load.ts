import { setTimeout as sleep } from "node:timers/promises";
import { USAGE_FLUSH_MS } from "../../services/core/usage/timing.ts";
import { findProgram } from "../support/debian.ts";
import { inTurn, type Samples } from "./figures.ts";
import { cpuMs, LOAD_CORE, type Rig, type Server } from "./rig.ts";

export interface Load {
  server: Server;
  path: string;
  /** Used in turn, each round going on where the last one stopped. */
  credentials: string[];
  body?: string;
  contentType?: string;
}

export const GET_PATH = "/v1/customers/cus_1";
export const READER = { grants: ["customers:read"] };

/** Short, so that the machine's speed changes little within a round. */
const TURN_SECONDS = 1;
/** Counted in requests, so that the code is as far optimised on a slow machine as on a fast one. */
const WARM_UP_REQUESTS = 20_000;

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
 * Microseconds of CPU for each request. The loads take turns, and each needs a server of its own. A round counts all
 * that a server uses until its next turn, which includes writing out its usage and activity.
 */
export async function cpuPerRequest<Name extends string>(
  rig: Rig,
  loads: Record<Name, Load>,
  warmUpRequests = WARM_UP_REQUESTS,
): Promise<Samples<Name>> {
  const contenders = Object.entries<Load>(loads).map(([name, load]) => ({
    name,
    server: load.server,
    run: wrk(rig, load),
    answered: [] as number[],
    cpuMsAtTurn: [] as number[],
  }));
  for (const { run } of contenders) for (let answered = 0; answered < warmUpRequests; ) answered += await run(1);
  await sleep(USAGE_FLUSH_MS);
  for (let round = 0; round < rig.rounds; round++)
    for (const { server, run, answered, cpuMsAtTurn } of inTurn(contenders, round)) {
      cpuMsAtTurn.push(cpuMs(server));
      answered.push(await run(TURN_SECONDS));
    }
  await sleep(USAGE_FLUSH_MS);
  const samples = contenders.map(({ name, server, answered, cpuMsAtTurn }) => {
    const usedMs = (round: number): number =>
      (cpuMsAtTurn[round + 1] ?? cpuMs(server)) - (cpuMsAtTurn[round] as number);
    return [name, answered.map((count, round) => (usedMs(round) * 1000) / count)];
  });
  return Object.fromEntries(samples);
}
