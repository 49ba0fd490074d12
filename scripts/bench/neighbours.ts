// Payments of one credential, beside another caller that does its worst.
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import { MIB } from "../../services/core/limits.ts";
import { percentile, type Rows } from "./figures.ts";
import type { Flood } from "./neighbour.ts";
import { LOAD_CORE, type Rig, type Server, sign } from "./rig.ts";

const SECONDS = 8;
const WARM_UP_MS = 2000;
const PAYMENT_GAP_MS = 20;
const FORM = "application/x-www-form-urlencoded";

const repeat = (count: number, item: (n: number) => string, between = "&"): string =>
  Array.from({ length: count }, (_, n) => item(n)).join(between);

function head(credential: string, line: string, more = ""): string {
  return `${line} HTTP/1.1\r\nHost: a\r\nIdempotency-Key: k\r\n${credential && `Authorization: Bearer ${credential}\r\n`}${more}\r\n`;
}

function post(credential: string, path: string, body: string, bytes = body.length): string {
  const type = path.startsWith("/v2/") ? "application/json" : FORM;
  return head(credential, `POST ${path}`, `Content-Type: ${type}\r\nContent-Length: ${bytes}\r\n`) + body;
}

function listFloods(rig: Rig): Record<string, Flood[]> {
  const of = (connections: number, text: string, manner: Flood["manner"] = "ask"): Flood => ({
    connections,
    file: rig.file(text),
    manner,
  });
  const reader = sign({ grants: ["customers:read"], rateLimit: { requests: 10, per: { seconds: 60n } } });
  // One root credential, with all the checks that make a request dear.
  const writer = sign({
    grants: ["*:*"],
    destinations: ["none"],
    anonymize: true,
    stampMetadata: { team: "a" },
    budgets: [{ kind: "transfers", currency: "usd" }],
  });
  const downloader = sign({ grants: ["*:read"] });
  const form = repeat(19_990, (n) => `a${n}${"[b]".repeat(3)}=1`);
  const json = `{${repeat(17_000, (n) => `"${"k".repeat(40)}${n}":"\\u0041"`, ",")}}`;
  const query = `GET /v1/customers?${repeat(150, (n) => `a${n}${"[b]".repeat(31)}=1`)}`;
  const chunked = head(writer, "POST /v1/customers", `Content-Type: ${FORM}\r\nTransfer-Encoding: chunked\r\n`);
  const allowed = (connections: number): Flood[] => [
    of(connections, post(writer, "/v1/customers", form)),
    of(connections, post(writer, "/v2/core/accounts", json)),
  ];
  const floods = {
    "large bodies that its grants refuse": [of(100, post(reader, "/v1/customers", form))],
    "large bodies with no credential": [of(100, post("", "/oauth/token", form))],
    "large bodies that are allowed": allowed(2),
    "more of those than its share holds": allowed(50),
    "bodies that never end": [of(300, post(writer, "/v1/customers", form, MIB), "hang")],
    "long queries, with and without a credential": [of(200, head(writer, query)), of(200, head("", query))],
    "small requests on 2,000 connections": [of(2000, head(writer, "GET /v1/customers/cus_1"))],
    "answers of 30 MiB under `anonymize`": [of(2, head(writer, "GET /v1/charges"))],
    "downloads of 30 MiB": [of(50, head(downloader, "GET /v1/files/file_1/contents"))],
  };
  return {
    ...floods,
    "all of those at once": Object.values(floods).flat(),
    // These two cost their time in Node's parser, before any request is seen.
    "pipelined requests": [of(20, head("", "GET /v1/customers").repeat(5000), "push")],
    "bodies in chunks of one byte": [of(20, `${chunked}${"1\r\na\r\n".repeat(200_000)}0\r\n\r\n`)],
  };
}

/** Payments begin on a fixed beat, whether or not the earlier ones have ended. */
async function paymentsBeside(rig: Rig, proxy: Server, floods: Flood[]): Promise<string> {
  const pool = new Pool(proxy.url);
  const headers = { authorization: `Bearer ${sign({ grants: ["payment_intents:create"] })}`, "content-type": FORM };
  async function pay(): Promise<number | undefined> {
    const startedAtMs = performance.now();
    const answer = await pool.request({ method: "POST", path: "/v1/payment_intents", headers, body: "amount=1" });
    await answer.body.dump();
    return answer.statusCode === 200 ? performance.now() - startedAtMs : undefined;
  }
  for (const endMs = performance.now() + WARM_UP_MS; performance.now() < endMs; await sleep(PAYMENT_GAP_MS))
    await Promise.all(Array.from({ length: 8 }, pay));

  const args = [new URL(proxy.url).port, String(SECONDS), rig.file(JSON.stringify(floods))];
  const neighbour = rig.spawn(LOAD_CORE, "nice", [
    process.execPath,
    "--import",
    "tsx",
    "scripts/bench/neighbour.ts",
    ...args,
  ]);
  const payments: Promise<number | undefined>[] = [];
  for (; neighbour.process.exitCode === null; await sleep(PAYMENT_GAP_MS)) payments.push(pay().catch(() => undefined));
  const times = (await Promise.all(payments)).filter((ms) => ms !== undefined);
  await Promise.all([pool.close(), neighbour.exited]);
  const answers = Object.entries(JSON.parse(neighbour.stdout)).map(([status, count]) => `${count} × ${status}`);
  const [p50, p99] = [0.5, 0.99].map((at) => percentile(times, at)?.toFixed(0));
  return `${payments.length - times.length} of ${payments.length} failed; p50 ${p50} ms, p99 ${p99} ms (the neighbour got ${answers.join(", ") || "no answer"})`;
}

export async function neighbours(rig: Rig): Promise<Rows> {
  await rig.store("neighbours");
  const charge = JSON.stringify({ id: "ch_1", object: "charge", amount: 1, description: "a", metadata: { a: "b" } });
  const large = rig.file(`{"object":"list","data":[${repeat((30 * MIB) / (charge.length + 1), () => charge, ",")}]}`);
  const { url: uri } = await rig.nginx(
    LOAD_CORE,
    `default_type application/json; location ~ ^/v1/(charges|files) { sendfile on; root /; try_files ${large} =404; } return 200 '{}';`,
  );
  const rows: Rows = [];
  for (const [name, each] of Object.entries(listFloods(rig))) {
    const proxy = await rig.service("data-plane", "neighbours", { uri });
    rows.push([`Payments beside ${name}`, await paymentsBeside(rig, proxy, each), "none fails; p99 100 ms"]);
    await proxy.child.stop();
  }
  return rows;
}
