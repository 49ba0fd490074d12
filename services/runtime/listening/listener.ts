import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo, Server, Socket } from "node:net";
import { LIMITS } from "../../core/limits.ts";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { closeIfFlooding, GuardedMessage } from "./floods.ts";

export interface Address {
  /** Absent: all interfaces. */
  host: string | undefined;
  port: number;
}

export interface Tls {
  cert: Buffer;
  key: Buffer;
}

export interface Listening {
  url: string;
  ready(): boolean;
  /** Takes no new work, and ends what is under way within the limit. */
  stop(drainMs: number): Promise<void>;
}

export const HEADERS_TIMEOUT_MS = 10 * SECOND_MS;

const SWEEP_MS = 50;

const HTTP_OPTIONS: http.ServerOptions = {
  IncomingMessage: GuardedMessage,
  maxHeaderSize: LIMITS.headerBytes,
  headersTimeout: HEADERS_TIMEOUT_MS,
  // The limit for an upload. Other bodies have a much shorter one.
  requestTimeout: 15 * MINUTE_MS,
  connectionsCheckingInterval: SECOND_MS,
  // Longer than a load balancer's usual minute, so that it is never this side that closes under a request.
  keepAliveTimeout: 75 * SECOND_MS,
};

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: "the port is in use",
  EACCES: "permission denied",
  EADDRNOTAVAIL: "this machine has no such address",
};

const SOCKETS = new WeakMap<http.Server, Set<Socket>>();

export function createHttpServer(tls: Tls | undefined, handler: http.RequestListener): http.Server {
  const guarded: http.RequestListener = (request, response) =>
    closeIfFlooding(request, response) || handler(request, response);
  const server = tls
    ? https.createServer({ ...HTTP_OPTIONS, ...tls, handshakeTimeout: HEADERS_TIMEOUT_MS }, guarded)
    : http.createServer(HTTP_OPTIONS, guarded);
  // By default Node drops all headers after the 1,000th or so in silence; their size is limit enough.
  server.maxHeadersCount = 0;
  const sockets = new Set<Socket>();
  SOCKETS.set(server, sockets);
  return server.on(tls ? "secureConnection" : "connection", (socket: Socket) =>
    sockets.add(socket.once("close", () => sockets.delete(socket))),
  );
}

/** Returns the URL that the server answers at. */
export async function listen(server: Server, { host, port }: Address, secure: boolean): Promise<string> {
  try {
    await once(server.listen({ host, port, backlog: 8192 }), "listening");
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new Error(`cannot listen on ${host ?? ""}:${port}: ${LISTEN_PROBLEMS[code] ?? message}.`);
  }
  const bound = server.address() as AddressInfo;
  return `${secure ? "https" : "http"}://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

/** Closes each connection as it falls idle, and all of them at the limit. */
export async function drain(server: http.Server, limitMs: number): Promise<void> {
  const sweep = setInterval(() => {
    server.closeIdleConnections();
    // Node does not count a connection as idle before its first request.
    for (const socket of SOCKETS.get(server) ?? []) if (socket.bytesRead === 0) socket.destroy();
  }, SWEEP_MS);
  const limit = setTimeout(() => server.closeAllConnections(), limitMs);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(limit);
}

interface Reply {
  writeHead(status: number, headers: http.OutgoingHttpHeaders): unknown;
  end(body: string): unknown;
}

export function answerText(response: Reply, status: number, text: string): void {
  response.writeHead(status, { "content-type": "text/plain; charset=utf-8" });
  response.end(`${text}\n`);
}

/** Answers `/healthz` and `/readyz`, and says whether the request was for one of them. */
export function answerHealth(url: string | undefined, response: Reply, ready: () => boolean): boolean {
  const probe = /^\/(healthz|readyz)(\?|$)/.exec(url ?? "")?.[1];
  if (!probe) return false;
  const ok = probe === "healthz" || ready();
  answerText(response, ok ? 200 : 503, ok ? "ok" : "not ready");
  return true;
}
