// CPU time for a request, through bare Node and through each build.
import { setTimeout as sleep } from "node:timers/promises";
import { SECOND_MS } from "../../services/core/time.ts";
import { comparison, type Rows } from "./figures.ts";
import { cpuPerRequest, GET_PATH, type Load, READER } from "./load.ts";
import { MEASURED_CORE, type Rig, sign } from "./rig.ts";

const FORM = [
  "name=Example+Name",
  "email=a%40example.com",
  "description=A+customer",
  "address[line1]=1+Example+Way",
  "address[city]=Town",
  ...Array.from({ length: 14 }, (_, n) => `metadata[key_${n}]=value+${n}`),
  "expand[0]=default_source",
].join("&");

/** More than the cache holds, so that each is unknown again when its turn comes. */
const NEVER_CACHED = 200_000;
/** V8 shrinks the heap of a quiet process at a time of its choosing, at most some 108 s after its last full collection. */
const PAUSE_SECONDS = 110;

/** The same requests for bare Node and for a data plane of each build, which gets a store of its own. */
async function contenders(rig: Rig, requests: Omit<Load, "server">): Promise<Record<string, Load>> {
  const bare = await rig.script(MEASURED_CORE, "bare-proxy.ts", [rig.upstreamUrl]);
  const loads: Record<string, Load> = { "bare Node": { ...requests, server: bare } };
  for (const [index, { name, binary }] of rig.builds.entries()) {
    await rig.store(`build-${index}`);
    loads[name] = { ...requests, server: await rig.service("data-plane", `build-${index}`, { binary }) };
  }
  return loads;
}

export async function get(rig: Rig): Promise<Rows> {
  const loads = await contenders(rig, { path: GET_PATH, credentials: [sign(READER)] });
  return comparison("GET", await cpuPerRequest(rig, loads), "µs", "1.15 × bare Node");
}

export async function post(rig: Rig): Promise<Rows> {
  const credentials = [sign({ grants: ["customers:write", "sources:read"] })];
  const loads = await contenders(rig, { path: GET_PATH, body: FORM, credentials });
  return comparison("POST of 20 fields with `expand`", await cpuPerRequest(rig, loads), "µs", "1.4 × bare Node");
}

export async function uncached(rig: Rig): Promise<Rows> {
  const credentials = Array.from({ length: NEVER_CACHED }, () => sign(READER));
  const loads = await contenders(rig, { path: GET_PATH, credentials });
  return comparison("GET with a credential that is not cached", await cpuPerRequest(rig, loads), "µs");
}

export async function counters(rig: Rig): Promise<Rows> {
  const credential = sign({
    grants: ["payouts:write"],
    rateLimit: { requests: 1e9, per: { seconds: 3600n } },
    budgets: [{ kind: "payouts", currency: "usd", maxTotal: 10n ** 12n, window: { seconds: 86_400n } }],
  });
  const loads = await contenders(rig, {
    path: "/v1/payouts",
    body: "amount=1&currency=usd",
    credentials: [credential],
  });
  return comparison("POST under a rate limit and a budget", await cpuPerRequest(rig, loads), "µs");
}

export async function afterPause(rig: Rig): Promise<Rows> {
  const loads = await contenders(rig, { path: GET_PATH, credentials: [sign(READER)] });
  await cpuPerRequest(rig, loads);
  await sleep(PAUSE_SECONDS * SECOND_MS);
  return comparison(`GET after ${PAUSE_SECONDS} idle seconds`, await cpuPerRequest(rig, loads), "µs", "as without");
}
