import { randomBytes } from "node:crypto";
import { formatId, ID_BYTES } from "../../services/core/credential/id.ts";
import type { FeedEntry } from "../../services/core/state/entry.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { type Rows, ratio } from "./figures.ts";
import { cpuPerRequest, GET_PATH, READER, wrk } from "./load.ts";
import { LOAD_CORE, memoryMb, type Rig, type Server, sign } from "./rig.ts";

const FILL_BATCH = 1000;
const mb = (value: number): string => `${value.toFixed(0)} MB`;

const newRevocation = (): FeedEntry => revocation(formatId(randomBytes(ID_BYTES)), Date.now() + DAY_MS);

/** A proxy on a feed of `count` revocations, and how long it took from its start to being ready. */
async function proxyOn(rig: Rig, count: number): Promise<Server & { readyMs: number }> {
  const prefix = randomBytes(4).toString("hex");
  const { feed } = await rig.store(prefix);
  for (let at = 0; at < count; at += FILL_BATCH)
    await feed.merge(Array.from({ length: Math.min(FILL_BATCH, count - at) }, newRevocation));
  const startedAtMs = performance.now();
  return { ...(await rig.service("data-plane", prefix)), readyMs: performance.now() - startedAtMs };
}

export async function largeFeed(rig: Rig): Promise<Rows> {
  const load = { path: GET_PATH, credentials: Array.from({ length: 100_000 }, () => sign(READER)) };
  const server = await proxyOn(rig, 1_000_000);
  const empty = (): Promise<Server> => proxyOn(rig, 0);
  const { one, many, large } = await cpuPerRequest(
    rig,
    {
      one: { ...load, credentials: [sign(READER)], server: await empty() },
      many: { ...load, server: await empty() },
      large: { ...load, server },
    },
    2 * load.credentials.length,
  );
  return [
    ["100,000 credentials in turn, on an empty feed", ratio(many, one, "the CPU of one credential")],
    [
      "The same with 1,000,000 revocations",
      `${ratio(large, many, "the empty feed")}; ready in ${(server.readyMs / 1000).toFixed(1)} s; peak ${mb(memoryMb(server, "VmHWM"))}`,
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

export async function memory(rig: Rig): Promise<Rows> {
  const server = await proxyOn(rig, 0);
  const run = wrk(rig, { server, path: GET_PATH, credentials: Array.from({ length: 1000 }, () => sign(READER)) });
  const sizes: string[] = [];
  let answered = 0;
  for (let minute = 0; minute < 5; minute++) {
    answered += await run(60);
    sizes.push(memoryMb(server, "VmRSS").toFixed(0));
  }
  return [
    [
      "Memory after each minute of five",
      `${sizes.join(", ")} MB, over ${(answered / 1e6).toFixed(1)} million requests`,
      "flat",
    ],
  ];
}
