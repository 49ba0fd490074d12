import type { IncomingHttpHeaders } from "node:http";
import type { Dispatcher } from "undici";
import { Refusal } from "../../core/refusal.ts";

export type Flow = Dispatcher.DispatchController;

/** Follows one call. Whatever a method throws ends the call, and is what `send` rejects with. */
export interface Receiver {
  /**
   * Runs with a connection in hand, in the same tick as the first write: the last chance to send nothing. It runs
   * again, with a new flow, before a read is repeated.
   */
  beforeSend(flow: Flow): void;
  onHead(status: number, headers: IncomingHttpHeaders): void;
  onData(chunk: Buffer, flow: Flow): void;
}

/** Stripe gave no whole answer. */
export class UpstreamFault {
  constructor(
    readonly what: string,
    readonly timedOut = false,
  ) {}
}

const TIMEOUTS = new Set(["UND_ERR_HEADERS_TIMEOUT", "UND_ERR_BODY_TIMEOUT", "UND_ERR_CONNECT_TIMEOUT"]);
const CLOSED = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

/** `unanswered`: the other side closed the connection before the first byte of an answer. */
type Done = (failure?: unknown, unanswered?: boolean) => void;

/** One sending of a call, as undici reports it. */
export class Attempt implements Dispatcher.DispatchHandler {
  #started = false;
  #answered = false;
  #thrown: unknown;

  constructor(
    private readonly receiver: Receiver,
    private readonly done: Done,
  ) {}

  #abort(flow: Flow, thrown: unknown): void {
    this.#thrown ??= thrown;
    flow.abort(new Error("aborted"));
  }

  onRequestStart(flow: Flow): void {
    try {
      // undici may start a request again on a new connection, and a write must never go twice.
      if (this.#started) throw new UpstreamFault("the connection was closed");
      this.#started = true;
      this.receiver.beforeSend(flow);
    } catch (thrown) {
      this.#abort(flow, thrown);
    }
  }

  /** At the first byte, where `onResponseStart` waits for all the headers. */
  onResponseStarted(): void {
    this.#answered = true;
  }

  onResponseStart(flow: Flow, status: number, headers: IncomingHttpHeaders): void {
    try {
      if (status >= 200) this.receiver.onHead(status, headers);
    } catch (thrown) {
      this.#abort(flow, thrown);
    }
  }

  onResponseData(flow: Flow, chunk: Buffer): void {
    try {
      this.receiver.onData(chunk, flow);
    } catch (thrown) {
      this.#abort(flow, thrown);
    }
  }

  onResponseEnd(): void {
    this.done();
  }

  /** Only the code of an error is passed on: its message could hold a header. */
  onResponseError(flow: Flow | undefined, error: NodeJS.ErrnoException): void {
    const code = error.code ?? error.name;
    this.done(
      this.#thrown ??
        (error.cause instanceof Refusal ? error.cause : undefined) ??
        new UpstreamFault(code === "UND_ERR_SOCKET" ? "the connection was closed" : code, TIMEOUTS.has(code)),
      CLOSED.has(code) && !this.#answered && !flow?.aborted,
    );
  }
}
