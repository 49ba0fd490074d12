import { findProgram } from "../support/debian.ts";
import type { Samples } from "./figures.ts";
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

/** Longer than the time between two writes of usage counts, which are part of a request's cost. */
const ROUND_SECONDS = 4;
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
 * Microseconds of CPU for each request. The loads run at once, each on a server of its own. These share a core, so the
 * kernel interleaves them every few milliseconds and a change in the machine's speed affects all alike.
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
    micros: [] as number[],
  }));
  // All go on until the slowest is warm, because one that idled meanwhile would be slower afterwards.
  for (let least = 0; least < warmUpRequests; )
    least += Math.min(...(await Promise.all(contenders.map(({ run }) => run(ROUND_SECONDS)))));
  for (let round = 0; round < rig.rounds; round++)
    await Promise.all(
      contenders.map(async ({ server, run, micros }) => {
        const beforeMs = cpuMs(server);
        const answered = await run(ROUND_SECONDS);
        micros.push(((cpuMs(server) - beforeMs) * 1000) / answered);
      }),
    );
  return Object.fromEntries(contenders.map(({ name, micros }) => [name, micros])) as Samples<Name>;
}
