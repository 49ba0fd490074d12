import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "undici";
import { SECOND_MS } from "../../services/core/time.ts";
import { cpuPerRequest, type Load, median, percentile, ratios, spread } from "./load.ts";
import { MEASURED_CORE, type Rig, type Server, sign } from "./rig.ts";

export type Rows = [work: string, result: string, target?: string][];

export const GET_PATH = "/v1/customers/cus_1";
export const READER = { grants: ["customers:read"] };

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

function nginxProxy(rig: Rig, upstreamUrl = rig.upstreamUrl): Promise<Server> {
  const { protocol, host } = new URL(upstreamUrl);
  return rig.nginx(
    MEASURED_CORE,
    `proxy_pass ${protocol}//stripe; proxy_http_version 1.1; proxy_set_header Connection "";`,
    `upstream stripe { server ${host}; keepalive 64; keepalive_requests 100000000; }
    proxy_ssl_protocols TLSv1.3; proxy_ssl_verify on; proxy_ssl_name localhost;
    proxy_ssl_trusted_certificate ${rig.certificate.cert};`,
  );
}

const bareProxy = (rig: Rig, upstreamUrl = rig.upstreamUrl): Promise<Server> =>
  rig.script(MEASURED_CORE, "bare-proxy.ts", [upstreamUrl]);

type Peer = "nginx" | "bare" | "ours";

/** The same GET, with one credential, through each proxy. */
async function peers(rig: Rig, uri = rig.upstreamUrl): Promise<Record<Peer, Load>> {
  await rig.store("get");
  const load = { path: GET_PATH, credentials: [sign(READER)] };
  return {
    nginx: { ...load, server: await nginxProxy(rig, uri) },
    bare: { ...load, server: await bareProxy(rig, uri) },
    ours: { ...load, server: await rig.service("data-plane", "get", { uri }) },
  };
}

function peerRows(work: string, { nginx, bare, ours }: Record<Peer, number[]>): Rows {
  const toNginx = (values: number[]): string => spread(ratios(values, nginx), "× nginx", 2);
  return [
    [`${work} through nginx`, spread(nginx, "µs")],
    [`${work} through bare Node`, `${spread(bare, "µs")}; ${toNginx(bare)}`],
    [
      `${work} with a cached credential`,
      `${spread(ours, "µs")}; ${spread(ratios(ours, bare), "× bare Node", 2)}; ${toNginx(ours)}`,
      "1.15 × bare Node (toward 2.2 × nginx)",
    ],
  ];
}

export async function get(rig: Rig): Promise<Rows> {
  const { unseen, ...micros } = await cpuPerRequest(rig, {
    ...(await peers(rig)),
    unseen: {
      path: GET_PATH,
      server: await rig.service("data-plane", "get"),
      credentials: Array.from({ length: NEVER_CACHED }, () => sign(READER)),
    },
  });
  return [
    ...peerRows("GET", micros),
    [
      "GET with a credential seen for the first time",
      `${spread(unseen, "µs")}; ${spread(ratios(unseen, micros.ours), "× cached", 2)}`,
      "2 × cached",
    ],
  ];
}

export async function getOverTls(rig: Rig): Promise<Rows> {
  const loads = await peers(rig, await rig.tlsUpstreamUrl());
  return peerRows("GET to a TLS upstream", await cpuPerRequest(rig, loads, { rounds: 5 }));
}

/** V8 shrinks the heap of a quiet process at a time of its choosing, at most some 108 s after its last full collection. */
const PAUSE_SECONDS = 110;

export async function afterPause(rig: Rig): Promise<Rows> {
  const { bare, ours } = await peers(rig);
  const before = await cpuPerRequest(rig, { bare, ours }, { rounds: 3 });
  await sleep(PAUSE_SECONDS * SECOND_MS);
  const after = await cpuPerRequest(rig, { bare, ours }, { rounds: 3 });
  const rise = (name: "bare" | "ours"): string =>
    `${spread(after[name], "µs")}; ${(median(after[name]) / median(before[name])).toFixed(2)} × before`;
  return [
    [`GET through bare Node, after a pause of ${PAUSE_SECONDS} s`, rise("bare")],
    [
      "GET with a cached credential, after the same pause",
      `${rise("ours")}; ${spread(ratios(after.ours, after.bare), "× bare Node", 2)}`,
      "1.15 × bare Node",
    ],
  ];
}

export async function post(rig: Rig): Promise<Rows> {
  await rig.store("post");
  const load = { path: GET_PATH, body: FORM, credentials: [sign({ grants: ["customers:write", "sources:read"] })] };
  const { bare, ours } = await cpuPerRequest(rig, {
    bare: { ...load, server: await bareProxy(rig) },
    ours: { ...load, server: await rig.service("data-plane", "post") },
  });
  return [
    ["POST of 20 fields through bare Node", spread(bare, "µs")],
    [
      "POST of 20 fields with `expand`",
      `${spread(ours, "µs")}; ${spread(ratios(ours, bare), "× bare Node", 2)}`,
      "1.4 × bare Node",
    ],
  ];
}

export async function counters(rig: Rig): Promise<Rows> {
  await rig.store("counters");
  const payout = async (more: object): Promise<Load> => ({
    server: await rig.service("data-plane", "counters"),
    path: "/v1/payouts",
    body: "amount=1&currency=usd",
    credentials: [sign({ grants: ["payouts:write"], ...more })],
  });
  const { plain, rate, budget } = await cpuPerRequest(
    rig,
    {
      plain: await payout({}),
      rate: await payout({ rateLimit: { requests: 1e9, per: { seconds: 3600n } } }),
      budget: await payout({
        budgets: [{ kind: "payouts", currency: "usd", maxTotal: 10n ** 12n, window: { seconds: 86_400n } }],
      }),
    },
    { rounds: 3 },
  );
  const added = (values: number[]): string =>
    `+${spread(
      values.map((value, round) => value - (plain[round] as number)),
      "µs",
    )}, and one call to Redis`;
  return [
    ["A rate limit", added(rate)],
    ["A budget", added(budget)],
  ];
}

const LATENCY_GAP_MS = 2;
const LATENCY_SAMPLES = 4000;

/** One request at a time, to the upstream directly and through each proxy in turn. */
export async function latency(rig: Rig): Promise<Rows> {
  await rig.store("latency");
  const urls = [rig.upstreamUrl, (await nginxProxy(rig)).url, (await rig.service("data-plane", "latency")).url];
  const paths = urls.map((url) => ({ client: new Client(url), micros: [] as number[] }));
  const headers = { authorization: `Bearer ${sign(READER)}` };
  for (let sample = -5 * LATENCY_SAMPLES; sample < LATENCY_SAMPLES; sample++) {
    for (const { client, micros } of paths) {
      if (sample >= 0) await sleep(LATENCY_GAP_MS);
      const startedAtMs = performance.now();
      await (await client.request({ method: "GET", path: GET_PATH, headers })).body.dump();
      if (sample >= 0) micros.push((performance.now() - startedAtMs) * 1000);
    }
  }
  await Promise.all(paths.map(({ client }) => client.close()));
  const [direct = [], nginx = [], ours = []] = paths.map(({ micros }) => micros);
  const added = (micros: number[]): string =>
    [0.5, 0.99]
      .map((at) => `p${at * 100} +${(percentile(micros, at) - percentile(direct, at)).toFixed(0)} µs`)
      .join(", ");
  return [["Latency added, at about 130 requests a second", `${added(ours)} (nginx: ${added(nginx)})`]];
}
