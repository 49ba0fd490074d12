import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { listenOnLoopback } from "../support/listen.ts";
import type { History } from "./history.ts";
import type { Random } from "./random.ts";

/** A status of 0 closes the connection without an answer. */
const OUTCOMES = [
  ...Array.from({ length: 12 }, () => ({ carriesOut: true, status: 200 })),
  { carriesOut: true, status: 500 },
  { carriesOut: true, status: 0 },
  { carriesOut: false, status: 0 },
  { carriesOut: false, status: 400 },
  { carriesOut: false, status: 429 },
  { carriesOut: false, status: 429 },
];
const MAX_DELAY_MS = 40;
/** Long enough for a stop to be confirmed between a proxy's decision and its write. */
const MAX_LOOK_UP_MS = 300;

export class RecordingStripe {
  readonly #servers: Server[] = [];
  readonly #usedKeys = new Set<string>();

  constructor(
    private readonly history: History,
    private readonly random: Random,
  ) {}

  /** Returns a URL for one process alone, which is how an arrival gets its sender. */
  async listen(sender: () => number): Promise<string> {
    const server = createServer((request, response) => {
      const answering =
        request.method === "GET" ? this.#lookUp(request, response) : this.#write(request, response, sender());
      answering.catch(() => response.destroy());
    });
    this.#servers.push(server);
    return `http://127.0.0.1:${await listenOnLoopback(server)}`;
  }

  async #lookUp({ url = "" }: IncomingMessage, response: ServerResponse): Promise<void> {
    const id = /ch_\w+/.exec(url)?.[0] ?? "";
    const { customer, amountMinor: amount = 100 } = this.history.writes[id] ?? {};
    await sleep(this.random.between(0, customer ? MAX_DELAY_MS : MAX_LOOK_UP_MS));
    this.history.lookUpAnsweredAtMs[id] ??= Date.now();
    const charge = {
      id,
      object: "charge",
      customer,
      currency: "usd",
      amount,
      amount_captured: amount,
      amount_refunded: 0,
    };
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(charge));
  }

  async #write(request: IncomingMessage, response: ServerResponse, pid: number): Promise<void> {
    const body = await text(request);
    const writeId = String(request.headers["idempotency-key"]);
    const isReplay = this.#usedKeys.has(writeId);
    const { carriesOut, status } = isReplay ? { carriesOut: false, status: 200 } : this.random.pick(OUTCOMES);
    if (carriesOut) this.#usedKeys.add(writeId);
    const requestId = `req_${this.history.arrivals.length}`;
    this.history.arrivals.push({
      atMs: Date.now(),
      pid,
      callId: Number(request.headers["user-agent"]?.split("/")[1]),
      writeId,
      path: request.url as string,
      body,
      requestId,
      movedMinor: carriesOut ? Number(new URLSearchParams(body).get("amount")) : 0,
    });
    await sleep(this.random.between(0, MAX_DELAY_MS));
    if (status === 0) return void response.destroy();
    response.writeHead(status, {
      "content-type": "application/json",
      "request-id": requestId,
      ...(isReplay && { "idempotent-replayed": "true" }),
    });
    response.end(JSON.stringify(status === 200 ? { id: writeId } : { error: { type: "api_error" } }));
  }

  close(): void {
    for (const server of this.#servers) server.close().closeAllConnections();
  }
}
