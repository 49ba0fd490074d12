import type { Server as HttpServer, ServerResponse } from "node:http";
import { Server, type Socket } from "node:net";

/** A busy client sends its next request within this time, and that one is answered with `Connection: close`. */
const QUIET_MS = 250;
const STALL_CHECK_MS = 5000;

type HttpSocket = Socket & { _httpMessage?: ServerResponse | null };

function track(server: Server, event: string): Set<HttpSocket> {
  const sockets = new Set<HttpSocket>();
  server.on(event, (socket: Socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  return sockets;
}

function closeAfter(response: ServerResponse | null | undefined): void {
  if (response && !response.headersSent) response.shouldKeepAlive = false;
}

/**
 * Ends a server's connections without losing a request. A client may be sending on a connection that looks idle from
 * here, so where possible a connection ends with an answer that says `Connection: close`.
 */
export class Connections {
  readonly #accepted: Set<Socket>;
  readonly #httpSockets: Set<HttpSocket>;
  #retired = false;

  /** `listener` is the server that listens, which may be `http` itself. `http` emits `event` for each connection. */
  constructor(
    private readonly listener: Server,
    private readonly http: HttpServer,
    event: "connection" | "secureConnection",
  ) {
    this.#accepted = track(listener, "connection");
    this.#httpSockets = track(http, event);
  }

  get retired(): boolean {
    return this.#retired;
  }

  /**
   * Ends each connection whose client reads nothing of its answer for this long. Unlike `server.timeout`, it spares
   * a client that only waits for its answer. Node clears the timeout when the next request arrives.
   */
  endStalled(limitMs: number): void {
    const arm = (): void => {
      for (const socket of this.#httpSockets)
        if (socket.writableLength > 0 && !socket.timeout) socket.setTimeout(limitMs);
    };
    const timer = setInterval(arm, Math.min(limitMs, STALL_CHECK_MS)).unref();
    this.listener.once("close", () => clearInterval(timer));
  }

  /** From now on each answer is the last on its connection. */
  retire(): void {
    if (this.#retired) return;
    this.#retired = true;
    this.http.prependListener("request", (_request, response) => closeAfter(response));
    for (const socket of this.#httpSockets) closeAfter(socket._httpMessage);
  }

  /** Stops listening, closes the idle connections once they are quiet, and closes all at the limit. */
  async drain(limitMs: number): Promise<void> {
    this.retire();
    let before = this.#idleChecksum();
    const closeIfQuiet = (): void => {
      const now = this.#idleChecksum();
      if (now === before) this.#closeIdle();
      before = now;
    };
    // After this turn's reads, so that a request that has already arrived is seen.
    const sweep = setInterval(() => setImmediate(closeIfQuiet), QUIET_MS);
    const limit = setTimeout(() => {
      for (const socket of [...this.#httpSockets, ...this.#accepted]) socket.destroy();
    }, limitMs);
    // An HTTP server's own `close` would end the idle connections at once.
    await new Promise((resolve) => Server.prototype.close.call(this.listener, resolve));
    clearInterval(sweep);
    clearTimeout(limit);
    this.http.close();
  }

  /** A checksum that changes when a connection falls idle, or an idle one is used. */
  #idleChecksum(): number {
    const idle = [...this.#httpSockets].filter((socket) => !socket._httpMessage);
    return idle.reduce((sum, { bytesRead, bytesWritten }) => sum + 1 + bytesRead + bytesWritten, 0);
  }

  #closeIdle(): void {
    this.http.closeIdleConnections();
    // Node does not count a connection as idle before its first request.
    for (const socket of [...this.#httpSockets, ...this.#accepted]) if (socket.bytesRead === 0) socket.destroy();
  }
}
