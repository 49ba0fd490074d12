import { randomBytes } from "node:crypto";
import { formatId, ID_BYTES } from "../../services/core/credential/id.ts";
import { type FeedEntry, revocation } from "../../services/core/state/entry.ts";
import { SealedTable } from "../../services/core/state/sealed.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { cpuPerRequest, type Load, median, ratios, spread, wrk } from "./load.ts";
import { GET_PATH, READER, type Rows } from "./request-cost.ts";
import { keyring, LOAD_CORE, memoryMb, type Rig, type Server, sign } from "./rig.ts";

const FILL_BATCH = 1000;
const mb = (value: number): string => `${value.toFixed(0)} MB`;

const newRevocation = (): FeedEntry => revocation(formatId(randomBytes(ID_BYTES)), Date.now() + DAY_MS);
const newTenant = (n: number): FeedEntry =>
  new SealedTable("t", new Map(), keyring).change(
    `t${n}`,
    { stripeKey: `sk_test_${"k".repeat(99)}`, webhookSecrets: [] },
    Date.now(),
  );

/** A proxy on a feed of `count` entries, and how long it took from its start to being ready. */
async function proxyOn(
  rig: Rig,
  count: number,
  entry: (n: number) => FeedEntry,
): Promise<Server & { readyMs: number }> {
  const prefix = randomBytes(4).toString("hex");
  const { feed } = await rig.store(prefix);
  for (let at = 0; at < count; at += FILL_BATCH)
    await feed.merge(Array.from({ length: Math.min(FILL_BATCH, count - at) }, (_, n) => entry(at + n)));
  const startedAtMs = performance.now();
  return { ...(await rig.service("data-plane", prefix)), readyMs: performance.now() - startedAtMs };
}

export async function largeFeed(rig: Rig): Promise<Rows> {
  const load = { path: GET_PATH, credentials: Array.from({ length: 100_000 }, () => sign(READER)) };
  const server = await proxyOn(rig, 1_000_000, newRevocation);
  const empty = (): Promise<Server> => proxyOn(rig, 0, newRevocation);
  const { one, many, large } = await cpuPerRequest(
    rig,
    {
      one: { ...load, credentials: [sign(READER)], server: await empty() },
      many: { ...load, server: await empty() },
      large: { ...load, server },
    },
    { warmUpSeconds: 20 },
  );
  return [
    [
      "100,000 credentials in turn, on an empty feed",
      `${spread(many, "µs")}; ${spread(ratios(many, one), "× one credential", 2)}`,
    ],
    [
      "The same with 1,000,000 revocations",
      `${spread(ratios(large, many), "× the empty feed", 2)}; ready in ${(server.readyMs / 1000).toFixed(1)} s; peak ${mb(memoryMb(server, "VmHWM"))}`,
      "1.1 ×; 5 s; 300 MB",
    ],
  ];
}

export async function inFlight(rig: Rig): Promise<Rows> {
  await rig.store("in-flight");
  const server = await rig.service("data-plane", "in-flight", {
    uri: (await rig.script(LOAD_CORE, "slow-upstream.ts", ["500"])).url,
  });
  const answered = await wrk(rig, { server, path: GET_PATH, credentials: [sign(READER)] }, 5000)(20);
  return [
    [
      "5,000 requests in flight, upstream taking 500 ms",
      `no error in ${answered.toLocaleString("en-US")}; peak ${mb(memoryMb(server, "VmHWM"))}`,
      "no errors; 400 MB",
    ],
  ];
}

export async function tenfold(rig: Rig): Promise<Rows> {
  const proxy = (): Promise<Server> => proxyOn(rig, 0, newRevocation);
  const body = async (fields: number): Promise<Load> => ({
    server: await proxy(),
    path: GET_PATH,
    credentials: [sign({ grants: ["customers:write"] })],
    body: Array.from({ length: fields }, (_, n) => `metadata[key_${n}]=value+${n}`).join("&"),
  });
  const redacted = async (items: number): Promise<Load> => {
    const list = JSON.stringify({
      data: Array.from({ length: items }, () => ({
        email: "a@example.com",
        metadata: Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`key_${n}`, `value ${n}`])),
      })),
    });
    const { url } = await rig.nginx(
      LOAD_CORE,
      `default_type application/json; root /; try_files ${rig.file(list)} =404;`,
    );
    await rig.store("redact");
    return {
      server: await rig.service("data-plane", "redact", { uri: url }),
      path: "/v1/customers",
      credentials: [sign({ ...READER, redact: ["pii"] })],
    };
  };
  const tenants = async (count: number): Promise<Load> => ({
    server: await proxyOn(rig, count, newTenant),
    path: GET_PATH,
    credentials: Array.from({ length: count }, (_, n) => sign(READER, `t${n}`)),
  });

  const rows: Rows = [];
  const cases = [
    ["A form of 200 fields, against 20", body, 20],
    ["A list of 100 under `redact`, against 10", redacted, 10],
    ["5,000 tenants, against 500", tenants, 500],
  ] as const;
  for (const [work, make, size] of cases) {
    const loads = { usual: await make(size), large: await make(10 * size) };
    const { usual, large } = await cpuPerRequest(rig, loads, { rounds: 3, warmUpSeconds: 3 });
    const growth = memoryMb(loads.large.server, "VmHWM") / memoryMb(loads.usual.server, "VmHWM");
    rows.push([
      work,
      `${median(ratios(large, usual)).toFixed(1)} × the CPU (${median(large).toFixed(0)} µs); ${growth.toFixed(1)} × the memory`,
      "10 ×",
    ]);
  }
  const [usual, large] = [await proxyOn(rig, 100_000, newRevocation), await proxyOn(rig, 1_000_000, newRevocation)];
  rows.push([
    "A feed of 1,000,000, against 100,000",
    `${(large.readyMs / usual.readyMs).toFixed(1)} × the time to be ready; ${(memoryMb(large, "VmHWM") / memoryMb(usual, "VmHWM")).toFixed(1)} × the memory`,
    "10 ×",
  ]);
  return rows;
}

export async function soak(rig: Rig): Promise<Rows> {
  const server = await proxyOn(rig, 0, newRevocation);
  const run = wrk(rig, { server, path: GET_PATH, credentials: Array.from({ length: 1000 }, () => sign(READER)) });
  const sizes: string[] = [];
  let answered = 0;
  for (let minute = 0; minute < 5; minute++) {
    answered += await run(60);
    sizes.push(memoryMb(server, "VmRSS").toFixed(0));
  }
  return [
    [
      "Memory after each minute of a five-minute soak",
      `${sizes.join(", ")} MB, over ${(answered / 1e6).toFixed(1)} million requests`,
      "flat",
    ],
  ];
}
