import type { IncomingHttpHeaders } from "node:http";
import { buildConnector, Client, type Dispatcher } from "undici";
import type { Host } from "../../core/catalog/operations.ts";
import { Refusal } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";

export interface UpstreamSettings {
  origins: Record<Host, string>;
  /** The longest silence from Stripe, before its answer or within it. */
  timeoutMs: number;
}

export interface Call {
  method: string;
  path: string;
  headers: string[];
  body?: Buffer | AsyncIterable<Buffer>;
}

export type Flow = Dispatcher.DispatchController;

/** Follows one call. Whatever a method throws ends the call, and is what `send` rejects with. */
export interface Receiver {
  /** Runs with a connection in hand, in the same tick as the first write: the last chance to send nothing. */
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

const CONNECT_TIMEOUT_MS = 10 * SECOND_MS;
const TIMEOUTS = new Set(["UND_ERR_HEADERS_TIMEOUT", "UND_ERR_BODY_TIMEOUT", "UND_ERR_CONNECT_TIMEOUT"]);

class Handler implements Dispatcher.DispatchHandler {
  #started = false;
  #thrown: unknown;

  constructor(
    private readonly receiver: Receiver,
    private readonly done: (failure?: unknown) => void,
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
  onResponseError(_flow: Flow, error: NodeJS.ErrnoException): void {
    const code = error.code ?? error.name;
    this.done(
      this.#thrown ??
        (error.cause instanceof Refusal ? error.cause : undefined) ??
        new UpstreamFault(code === "UND_ERR_SOCKET" ? "the connection was closed" : code, TIMEOUTS.has(code)),
    );
  }
}

/**
 * Pooled connections to Stripe's hosts. Nothing is ever retried here. undici's own Pool searches all its connections
 * for each request, which with thousands in flight costs more than the rest of the proxy; a stack does not.
 */
export class Upstream {
  readonly #clients: Client[] = [];
  readonly #idle = new Map<string, Client[]>();
  readonly #options: Client.Options;

  constructor(private readonly settings: UpstreamSettings) {
    const { origins, timeoutMs } = settings;
    // One connector for all, so that they share its TLS sessions.
    const connect = buildConnector({ timeout: Math.min(timeoutMs, CONNECT_TIMEOUT_MS) });
    this.#options = { headersTimeout: timeoutMs, bodyTimeout: timeoutMs, connect };
    for (const origin of Object.values(origins)) this.#idle.set(origin, []);
  }

  #newClient(origin: string): Client {
    const client = new Client(origin, this.#options);
    this.#clients.push(client);
    return client;
  }

  /** Rejects with an UpstreamFault, with what the receiver threw, or with the Refusal that caused the body to fail. */
  send(host: Host, call: Call, receiver: Receiver): Promise<void> {
    const origin = this.settings.origins[host];
    const idle = this.#idle.get(origin) as Client[];
    const client = idle.pop() ?? this.#newClient(origin);
    return new Promise((resolve, reject) => {
      const done = (failure: unknown): void => {
        idle.push(client);
        if (failure === undefined) resolve();
        else reject(failure);
      };
      // undici takes an async iterable as the body, though its types name only streams.
      client.dispatch(call as Dispatcher.DispatchOptions, new Handler(receiver, done));
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#clients.map((client) => client.destroy()));
  }
}
