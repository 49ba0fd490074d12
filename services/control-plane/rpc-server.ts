import type { IncomingMessage, ServerResponse } from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { isLoopback } from "../core/addresses.ts";
import { LIMITS } from "../core/limits.ts";
import { MINUTE_MS } from "../core/time.ts";
import { BODY_TIMEOUT_MS } from "../runtime/listening/body.ts";
import { answerText, createHttpServer, HEADERS_TIMEOUT_MS, type Tls } from "../runtime/listening/listener.ts";

export type RpcHandler = (
  request: IncomingMessage | http2.Http2ServerRequest,
  response: ServerResponse | http2.Http2ServerResponse,
) => void;

export interface RpcServer {
  server: net.Server;
  stop(drainMs: number): Promise<void>;
}

const HTTP2_PREFACE = "PRI";
const TLS_HANDSHAKE = 0x16;
const IDLE_SESSION_MS = 5 * MINUTE_MS;

/**
 * HTTP/1.1 and HTTP/2 on one port, told apart by a connection's first bytes. With a certificate, a connection
 * without TLS is closed, unless `plainFromLoopback` is set and it comes from this machine.
 */
export function createRpcServer(handler: RpcHandler, tls: Tls | undefined, plainFromLoopback: boolean): RpcServer {
  const sockets = new Set<net.Socket>();
  const sessions = new Set<http2.ServerHttp2Session>();
  let calls = 0;
  const counted: RpcHandler = (request, response) => {
    calls++;
    // Node's own limit covers neither HTTP/2 nor a TLS server that falls back to HTTP/1.1.
    const slow = setTimeout(() => request.complete || response.destroy(), BODY_TIMEOUT_MS);
    response.once("close", () => {
      calls--;
      clearTimeout(slow);
    });
    try {
      handler(request, response);
    } catch {
      // Connect throws where it cannot make a URL or headers of the request.
      answerText(response, 400, "The request has no valid Host, or a header that cannot be read.");
    }
  };

  const options = { settings: { maxConcurrentStreams: 256, maxHeaderListSize: LIMITS.headerBytes } };
  const http1 = createHttpServer(undefined, counted);
  http1.requestTimeout = BODY_TIMEOUT_MS;
  const plainHttp2 = http2.createServer(options, counted);
  const secure =
    tls &&
    http2.createSecureServer({ ...options, ...tls, allowHTTP1: true, handshakeTimeout: HEADERS_TIMEOUT_MS }, counted);
  for (const each of [plainHttp2, secure])
    each?.setTimeout(IDLE_SESSION_MS).on("session", (session: http2.ServerHttp2Session) => {
      sessions.add(session.once("close", () => sessions.delete(session)));
    });

  function serverFor(start: Buffer, socket: net.Socket): net.Server | undefined {
    if (start[0] === TLS_HANDSHAKE) return secure;
    if (secure && !(plainFromLoopback && isLoopback(socket.remoteAddress ?? ""))) return undefined;
    return start.toString("latin1") === HTTP2_PREFACE ? plainHttp2 : http1;
  }

  const server = net.createServer({ noDelay: true }, (socket) => {
    const close = (): void => void socket.destroy();
    sockets.add(socket.on("error", close).once("close", () => sockets.delete(socket)));
    socket.setTimeout(HEADERS_TIMEOUT_MS, close);
    socket.on("readable", function sniff() {
      const start: Buffer | null = socket.read(HTTP2_PREFACE.length);
      if (!start) return;
      socket.off("readable", sniff).setTimeout(0, close);
      const chosen = start.length === HTTP2_PREFACE.length ? serverFor(start, socket) : undefined;
      if (!chosen) return close();
      socket.unshift(start);
      chosen.emit("connection", socket);
    });
  });
  // Node starts a server's checks for slow clients only when it listens.
  server.on("listening", () => http1.emit("listening"));

  return {
    server,
    async stop(drainMs) {
      server.close();
      for (const session of sessions) session.close();
      for (const endMs = performance.now() + drainMs; calls > 0 && performance.now() < endMs; ) await sleep(10);
      http1.close();
      for (const socket of sockets) socket.destroySoon();
    },
  };
}
