import { LASTING } from "../../core/catalog/lasting.ts";
import { KEY_HOLDERS } from "../../core/catalog/sensitive.ts";
import { LIMITS, MIB } from "../../core/limits.ts";
import { type Refusal, tooLarge, unlessRefused } from "../../core/refusal.ts";
import { KeyMasker } from "../../core/response/scrub.ts";
import { type Flow, type Receiver, UpstreamFault } from "../../runtime/stripe/upstream.ts";
import type { Answer } from "./call.ts";
import type { Reserved } from "./reserve.ts";

/** Stripe's answer, before the filter. */
export interface Reply extends Answer {
  /** If so, it is whole and its headers lack Content-Length. If not, it is fit for the caller as it is. */
  readonly needsFilter: boolean;
  readonly encoding: string | undefined;
}

/** What became of sending a request. */
export interface Trip {
  /** Some of it was written to Stripe. */
  readonly sent: boolean;
  readonly elapsedMs: number;
  readonly requestId: string | undefined;
  /** The status with which the caller's sink was begun, if it was. */
  readonly streamedStatus: number | undefined;
  readonly reply: Reply | { readonly thrown: unknown };
}

type ReplyHeaders = Parameters<Receiver["onHead"]>[1];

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

/** An answer this small is sent whole, so a fault within it can still become a clean error. */
const WHOLE_BYTES = 64 * 1024;
const JSON_TYPE = "application/json";
const OPENING_BRACE = 0x7b;
const SPACE = 0x20;
const NOTHING = Buffer.alloc(0);

export const answerTooLarge = (): Refusal =>
  tooLarge(
    `Stripe handled the request, but its answer is over the ${LIMITS.filteredResponseBytes / MIB} MiB that can be filtered. Ask for less at once.`,
  );

export const notJson = (status: number): UpstreamFault =>
  new UpstreamFault(`it answered ${status} with something that is not JSON`);

function passedHeaders(headers: ReplyHeaders, stripeKey: string): string[] {
  const passed: string[] = [];
  for (const name in headers) {
    if (!PASSED_HEADERS.has(name) && (!name.startsWith("stripe-") || name.startsWith("stripe-proxy-"))) continue;
    const value = String(headers[name]);
    if (!value.includes(stripeKey)) passed.push(name, value);
  }
  return passed;
}

/** Errors and all that is odd are always filtered; this says whether a plain success must be too. */
function isFiltered({ credential, request: { operation }, decision: { plan } }: Reserved): boolean {
  if (operation.download) return false;
  const { customer, budgets } = credential.terms.policy;
  // A budget is spared a look-up by what the answer says of a payment.
  if (plan.hiding || operation.mayReturnKeys || customer || (budgets.length > 0 && LASTING.has(operation.returns)))
    return true;
  if (!plan.expansion) return false;
  for (const object of plan.expansion.objects) if (KEY_HOLDERS.has(object)) return true;
  return plan.expansion.unknown;
}

/** Follows one request to Stripe. It streams a file or a large answer that needs no filter, and collects the rest. */
export class TripReceiver implements Receiver {
  readonly #startedAtMs = performance.now();
  #flow: Flow | undefined;
  #status = 0;
  #headers: string[] = [];
  #length: string | undefined;
  #encoding: string | undefined;
  #requestId: string | undefined;
  #needsFilter = false;
  #chunks: Buffer[] = [];
  #size = 0;
  /** Set once the sink was begun. */
  #masker: KeyMasker | undefined;

  constructor(
    private readonly reserved: Reserved,
    private readonly check: () => void,
  ) {}

  beforeSend(flow: Flow): void {
    this.check();
    const { caller } = this.reserved.call;
    if (this.#flow) caller.forget(this.#flow);
    caller.follow(flow);
    this.#flow = flow;
  }

  onHead(status: number, headers: ReplyHeaders): void {
    const { request, admission } = this.reserved;
    const { "content-encoding": encoding, "content-type": type = JSON_TYPE } = headers;
    this.#status = status;
    this.#requestId = headers["request-id"]?.toString();
    this.#length = headers["content-length"];
    this.#headers = passedHeaders(headers, admission.stripeKey);
    this.#encoding = encoding === "identity" ? undefined : encoding?.toString();
    const isOdd = request.operation.download ? status >= 400 : status >= 300 || !String(type).startsWith(JSON_TYPE);
    this.#needsFilter = isOdd || this.#encoding !== undefined || isFiltered(this.reserved);
    if (this.#needsFilter && Number(this.#length) > LIMITS.filteredResponseBytes) throw answerTooLarge();
  }

  onData(chunk: Buffer, flow: Flow): void {
    const { call, request, admission } = this.reserved;
    if (this.#masker) {
      call.sink?.write(this.#masker.push(chunk), flow);
      return;
    }
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (call.sink && !this.#needsFilter && (request.operation.download || this.#size > WHOLE_BYTES)) {
      const start = this.#take();
      call.sink.begin(this.#status, this.#length ? [...this.#headers, "content-length", this.#length] : this.#headers);
      this.#masker = new KeyMasker(admission.stripeKey);
      call.sink.write(this.#masker.push(start), flow);
    } else if (this.#size > LIMITS.filteredResponseBytes) throw answerTooLarge();
    // Small answers are never turned away: by now Stripe has done the work.
    else if (this.#size > WHOLE_BYTES) unlessRefused(call.share.hold(chunk.length));
  }

  /** What was collected. An answer that nobody will parse must at least start as JSON does. */
  #take(): Buffer {
    const { operation, method } = this.reserved.request;
    const chunks = this.#chunks.splice(0);
    const bytes = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
    const isUnchecked = !this.#needsFilter && !operation.download && method !== "HEAD" && this.#status !== 204;
    if (isUnchecked && bytes.find((byte) => byte > SPACE) !== OPENING_BRACE) throw notJson(this.#status);
    return bytes;
  }

  finish(): Trip {
    const [status, headers, needsFilter] = [this.#status, this.#headers, this.#needsFilter];
    let body = this.#masker ? this.#masker.end(NOTHING) : this.#take();
    if (!this.#masker && !needsFilter) {
      body = new KeyMasker(this.reserved.admission.stripeKey).end(body);
      if (status !== 204) headers.push("content-length", this.#length ?? String(body.length));
    }
    return this.#trip({ status, headers, body, needsFilter, encoding: this.#encoding });
  }

  fail(thrown: unknown): Trip {
    return this.#trip({ thrown });
  }

  #trip(reply: Trip["reply"]): Trip {
    if (this.#flow) this.reserved.call.caller.forget(this.#flow);
    return {
      sent: this.#flow !== undefined,
      elapsedMs: performance.now() - this.#startedAtMs,
      requestId: this.#requestId,
      streamedStatus: this.#masker && this.#status,
      reply,
    };
  }
}
