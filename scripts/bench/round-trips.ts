// The time that a caller waits, in round trips to Stripe. The caller is beside the proxy.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "undici";
import { SECOND_MS } from "../../services/core/time.ts";
import { CUSTOMER_ID, type DistantStripe, ROUND_TRIP_MS, startDistantStripe } from "./distant-stripe.ts";
import { inTurn, type Rows, spread, upTo } from "./figures.ts";
import { GET_PATH } from "./load.ts";
import { type Rig, type Server, sign } from "./rig.ts";

export const SAMPLES = 9;
/** Each gives one sample of a start and of each quiet. */
const PROXIES = 5;
const READ = `GET ${GET_PATH}`;

/** Sends `METHOD /path body`, and returns the round trips until the end of its answer. */
export async function timed(client: Client, credential: string, line: string): Promise<number> {
  const [method = "", path = "", body] = line.split(" ");
  const headers = { authorization: `Bearer ${credential}`, "content-type": "application/x-www-form-urlencoded" };
  const startedAtMs = performance.now();
  const answer = await client.request({ method, path, headers, body });
  const text = await answer.body.text();
  if (answer.statusCode !== 200) throw new Error(`${line} was answered ${answer.statusCode}: ${text}`);
  return (performance.now() - startedAtMs) / ROUND_TRIP_MS;
}

export const trips = (values: number[]): string => spread(values, "round trips", 2);

async function connections(rig: Rig, stripe: DistantStripe, proxies: Server[]): Promise<Rows> {
  const credential = sign({ grants: ["customers:read"] });
  const options = { connect: { ca: readFileSync(rig.certificate.cert) } };
  async function shortLived({ url }: { url: string }): Promise<number> {
    const client = new Client(url, options);
    return timed(client, credential, READ).finally(() => client.destroy());
  }
  async function kept({ url }: { url: string }): Promise<number[]> {
    const client = new Client(url, options);
    const values = await inTurn(upTo(1 + SAMPLES), () => timed(client, credential, READ));
    await client.destroy();
    return values.slice(1);
  }
  async function afterQuiet(seconds: number): Promise<Rows[number]> {
    await sleep(seconds * SECOND_MS);
    return [`Through the proxy, after ${seconds} s of quiet`, trips(await inTurn(proxies, shortLived)), "1.2"];
  }

  const direct = await kept(stripe);
  const first = await inTurn(upTo(PROXIES), async () => {
    const proxy = await rig.service("data-plane", "round-trips", { uri: stripe.url });
    proxies.push(proxy);
    return shortLived(proxy);
  });
  const proxy = proxies[0] as Server;
  return [
    ["Direct, on a kept connection", trips(direct)],
    ["Through the proxy, busy", trips(await kept(proxy)), "1.1"],
    ["Through the proxy, the first request after its start", trips(first), "1.3"],
    await afterQuiet(6),
    await afterQuiet(65),
    ["A short-lived client, direct", trips(await inTurn(upTo(SAMPLES), () => shortLived(stripe)))],
    ["The same client through the proxy", trips(await inTurn(upTo(SAMPLES), () => shortLived(proxy))), "below direct"],
  ];
}

/** `@` stands for an id's end that no other sample has. Samples take the variants in turn, and time their last line. */
type Case = [work: string, target: string, credential: string, variants: string[][]];

function cases(): Case[] {
  const confined = sign({ grants: ["*:read", "*:write"], customer: CUSTOMER_ID });
  const budgeted = sign({
    grants: ["charges:read", "refunds:write"],
    budgets: [{ kind: "refunds", currency: "usd", maxTotal: 1_000_000n }],
  });
  const update = "POST /v1/subscriptions/sub_@ default_payment_method=pm_@";
  const objects = ["/v1/charges/ch_@", "/v1/invoices/in_@", "/v1/subscriptions/sub_@"];
  const write = (path: string): string => `POST ${path} description=x`;
  const refund = "POST /v1/refunds charge=ch_@&amount=100";
  const seen = "`customer`, a write on a charge, invoice or subscription";
  const free = "1.2, and no extra call";
  return [
    ["`customer`, a write that names three objects", "2.2", confined, [[`${update}&default_source=card_@`]]],
    ["The same, with one proved through its parent", "3.2", confined, [[`${update}&items[0][id]=si_@`]]],
    [`${seen} that was read before`, free, confined, objects.map((path) => [`GET ${path}`, write(path)])],
    [`${seen} that was written before`, free, confined, objects.map((path) => [write(path), write(path)])],
    ["A budgeted refund of a charge that was read before", free, budgeted, [["GET /v1/charges/ch_@", refund]]],
    ["A budgeted refund of a charge that was partly refunded before", free, budgeted, [[refund, refund]]],
  ];
}

async function lookUps(stripe: DistantStripe, proxy: Server): Promise<Rows> {
  const client = new Client(proxy.url);
  const rows: Rows = [];
  for (const [work, target, credential, variants] of cases()) {
    let mostExtra = 0;
    const values = await inTurn(upTo(SAMPLES), async (sample) => {
      const lines = variants[sample % variants.length]?.map((line) => line.replaceAll("@", `${rows.length}x${sample}`));
      const last = lines?.pop() as string;
      for (const line of lines ?? []) await timed(client, credential, line);
      const before = stripe.calls();
      const value = await timed(client, credential, last);
      mostExtra = Math.max(mostExtra, stripe.calls() - before - 1);
      return value;
    });
    rows.push([work, `${trips(values)}; ${mostExtra || "no"} extra call${mostExtra > 1 ? "s" : ""}`, target]);
  }
  await client.destroy();
  return rows;
}

export async function roundTrips(rig: Rig): Promise<Rows> {
  await rig.store("round-trips");
  const stripe = await startDistantStripe(rig.certificate);
  try {
    const proxies: Server[] = [];
    return [...(await connections(rig, stripe, proxies)), ...(await lookUps(stripe, proxies[0] as Server))];
  } finally {
    stripe.close();
  }
}
