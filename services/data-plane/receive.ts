import type { IncomingHttpHeaders } from "node:http";
import { LIMITS, MIB } from "../core/limits.ts";
import { type Refusal, tooLarge, unlessRefused } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { KeyMasker } from "../core/response/scrub.ts";
import { type Flow, type Receiver, UpstreamFault } from "../runtime/stripe/upstream.ts";
import { recheck } from "./authenticate.ts";
import type { Exchange } from "./exchange.ts";

/** A whole answer that has yet to pass the filter. */
export interface Answer {
  status: number;
  /** Names and values in turn, without Content-Length. */
  headers: string[];
  encoding: string | undefined;
  body: Buffer;
}

/** Beside all that start with `stripe-`. */
const PASSED_HEADERS = new Set([
  "cache-control",
  "content-disposition",
  "content-type",
  "idempotency-key",
  "idempotent-replayed",
  "location",
  "original-request",
  "request-id",
  "retry-after",
]);

/** An answer known to be this small is sent whole, so a fault within it can still become a clean error. */
const WHOLE_BYTES = 64 * 1024;

export const answerTooLarge = (): Refusal =>
  tooLarge(
    `Stripe handled the request, but its answer is over the ${LIMITS.filteredResponseBytes / MIB} MiB that can be filtered. Ask for less at once.`,
  );

function passedHeaders(headers: IncomingHttpHeaders, stripeKey: string): string[] {
  const passed: string[] = [];
  for (const name in headers) {
    if (!PASSED_HEADERS.has(name) && (!name.startsWith("stripe-") || name.startsWith("stripe-proxy-"))) continue;
    const value = String(headers[name]);
    if (!value.includes(stripeKey)) passed.push(name, value);
  }
  return passed;
}

/** Takes in Stripe's answer: it streams what needs no filter, and collects the rest. */
export class AnswerReceiver implements Receiver {
  #mode: "filter" | "whole" | "stream" = "stream";
  #status = 0;
  #headers: string[] = [];
  #encoding: string | undefined;
  #chunks: Buffer[] = [];
  #size = 0;
  readonly #masker: KeyMasker;

  constructor(
    private readonly exchange: Exchange,
    private readonly request: StripeRequest,
    private readonly stripeKey: string,
    private readonly mustFilter: boolean,
  ) {
    this.#masker = new KeyMasker(stripeKey);
  }

  beforeSend(flow: Flow): void {
    recheck(this.exchange);
    this.exchange.flow = flow;
    this.exchange.sent = true;
  }

  onHead(status: number, headers: IncomingHttpHeaders): void {
    const { download } = this.request.operation;
    const {
      "content-length": length,
      "content-encoding": encoding,
      "content-type": type,
      "request-id": requestId,
    } = headers;
    this.exchange.requestId = requestId?.toString();
    this.#status = status;
    this.#headers = passedHeaders(headers, this.stripeKey);
    this.#encoding = encoding === "identity" ? undefined : encoding?.toString();
    if (this.mustFilter || this.#encoding || status >= (download ? 400 : 300)) {
      this.#mode = "filter";
      if (Number(length) > LIMITS.filteredResponseBytes) throw answerTooLarge();
      return;
    }
    if (!download && String(type).startsWith("text/html")) throw new UpstreamFault("it answered with a web page");
    this.exchange.upstreamStatus = status;
    if (length !== undefined) this.#headers.push("content-length", length);
    if (!download && Number(length) <= WHOLE_BYTES) this.#mode = "whole";
  }

  onData(chunk: Buffer, flow: Flow): void {
    const { response, share } = this.exchange;
    if (this.#mode === "stream") {
      if (!response.headersSent) response.writeHead(this.#status, this.#headers);
      if (response.write(this.#masker.push(chunk)) || flow.paused) return;
      flow.pause();
      response.once("drain", () => flow.resume());
      return;
    }
    this.#size += chunk.length;
    if (this.#size > LIMITS.filteredResponseBytes) throw answerTooLarge();
    // Small answers are never turned away: by now Stripe has done the work.
    if (this.#size > WHOLE_BYTES) unlessRefused(share.hold(chunk.length));
    this.#chunks.push(chunk);
  }

  finish(): Answer | undefined {
    const { response } = this.exchange;
    const chunks = this.#chunks.splice(0);
    const body = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
    if (this.#mode === "filter")
      return { status: this.#status, headers: this.#headers, encoding: this.#encoding, body };
    if (!response.headersSent) response.writeHead(this.#status, this.#headers);
    response.end(this.#masker.end(body));
    return undefined;
  }
}
