import type { IncomingHttpHeaders } from "node:http";
import type { Dispatcher } from "undici";
import { Refusal } from "../../core/refusal.ts";

export type Controller = Dispatcher.DispatchController;

/** Receives one response. If a method throws, the call is aborted and `send` rejects with that error. */
export interface Receiver {
  /**
   * Runs once there is a connection, in the same tick as the first write: the last chance to send nothing. It runs
   * again, with a new controller, before a read is repeated.
   */
  beforeSend(controller: Controller): void;
  onHead(status: number, headers: IncomingHttpHeaders): void;
  onData(chunk: Buffer, controller: Controller): void;
}

/** Stripe did not give a complete answer. */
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

/** Handles undici's events for one attempt at a call. */
export class Attempt implements Dispatcher.DispatchHandler {
  #started = false;
  #answered = false;
  #thrown: unknown;

  constructor(
    private readonly receiver: Receiver,
    private readonly done: Done,
  ) {}

  #abort(controller: Controller, thrown: unknown): void {
    this.#thrown ??= thrown;
    controller.abort(new Error("aborted"));
  }

  onRequestStart(controller: Controller): void {
    try {
      // undici may start a request again on a new connection, and a write must never go twice.
      if (this.#started) throw new UpstreamFault("the connection was closed");
      this.#started = true;
      this.receiver.beforeSend(controller);
    } catch (thrown) {
      this.#abort(controller, thrown);
    }
  }

  /** Called at the first byte, whereas `onResponseStart` waits for all the headers. */
  onResponseStarted(): void {
    this.#answered = true;
  }

  onResponseStart(controller: Controller, status: number, headers: IncomingHttpHeaders): void {
    try {
      if (status >= 200) this.receiver.onHead(status, headers);
    } catch (thrown) {
      this.#abort(controller, thrown);
    }
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    try {
      this.receiver.onData(chunk, controller);
    } catch (thrown) {
      this.#abort(controller, thrown);
    }
  }

  onResponseEnd(): void {
    this.done();
  }

  /** Only the code of an error is passed on: its message could hold a header. */
  onResponseError(controller: Controller | undefined, error: NodeJS.ErrnoException): void {
    const code = error.code ?? error.name;
    this.done(
      this.#thrown ??
        (error.cause instanceof Refusal ? error.cause : undefined) ??
        new UpstreamFault(code === "UND_ERR_SOCKET" ? "the connection was closed" : code, TIMEOUTS.has(code)),
      CLOSED.has(code) && !this.#answered && !controller?.aborted,
    );
  }
}
