import type { IncomingMessage, ServerResponse } from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { LIMITS } from "../core/limits.ts";
import { isLoopback } from "../core/network/addresses.ts";
import { MINUTE_MS } from "../core/time.ts";
import { BODY_TIMEOUT_MS } from "../runtime/listening/body.ts";
import { Connections } from "../runtime/listening/connections.ts";
import {
  answerText,
  createHttpServer,
  HEADERS_TIMEOUT_MS,
  KEEP_ALIVE_MS,
  type ListenerSettings,
  type Tls,
} from "../runtime/listening/listener.ts";
import { peek } from "../runtime/listening/peek.ts";
import { acceptProxyProtocol, inheritRemoteAddress } from "../runtime/listening/proxy-protocol.ts";

export type RpcHandler = (
  request: IncomingMessage | http2.Http2ServerRequest,
  response: ServerResponse | http2.Http2ServerResponse,
) => void;

export interface RpcServerSettings extends ListenerSettings {
  plainFromLoopback?: boolean;
}

export interface RpcServer {
  server: net.Server;
  retire(): void;
  useCertificate(tls: Tls): void;
  stop(drainMs: number): Promise<void>;
}

const HTTP2_PREFACE = "PRI";
const TLS_HANDSHAKE = 0x16;
/** It ends a session with a silent call too, so a short `keepAliveMs` does not lower it. */
const MIN_IDLE_SESSION_MS = 5 * MINUTE_MS;

/** Connect throws where it cannot make a URL or headers of the request. */
export function catchingBadRequests(handler: RpcHandler): RpcHandler {
  return (request, response) => {
    try {
      handler(request, response);
    } catch {
      answerText(response, 400, "The request has no valid Host, or a header that cannot be read.");
    }
  };
}

function guarded(handler: RpcHandler): RpcHandler {
  return catchingBadRequests((request, response) => {
    // Node's own limit does not cover HTTP/2.
    const slow = setTimeout(() => request.complete || response.destroy(), BODY_TIMEOUT_MS);
    response.once("close", () => clearTimeout(slow));
    handler(request, response);
  });
}

const firstBytes = (start: Buffer): { length: 0; start: Buffer } | undefined =>
  start.length < HTTP2_PREFACE.length ? undefined : { length: 0, start };

/**
 * HTTP/1.1 and HTTP/2 on one port, told apart by a connection's first bytes. With a certificate, a connection
 * without TLS is closed, unless `plainFromLoopback` is set and it comes from this machine.
 */
export function createRpcServer(
  handler: RpcHandler,
  tls: Tls | undefined,
  { plainFromLoopback, keepAliveMs = KEEP_ALIVE_MS, proxyProtocolFrom }: RpcServerSettings,
): RpcServer {
  const http1 = createHttpServer(undefined, guarded(handler), { keepAliveMs });
  http1.requestTimeout = BODY_TIMEOUT_MS;

  const sessions = new Set<http2.ServerHttp2Session>();
  const settings = { maxConcurrentStreams: 256, maxHeaderListSize: LIMITS.headerBytes };
  const h2 = http2.createServer({ settings }, guarded(handler));
  h2.setTimeout(Math.max(keepAliveMs, MIN_IDLE_SESSION_MS)).on("session", (session: http2.ServerHttp2Session) => {
    sessions.add(session.once("close", () => sessions.delete(session)));
    if (!server.listening) session.close();
  });

  // Node waits for the client to close after a session's end, and a dead one would hold up the exit.
  h2.on("connection", (socket: net.Socket) => socket.once("finish", () => socket.destroy()));

  const secure =
    tls &&
    createTlsServer({ ...tls, ALPNProtocols: ["h2", "http/1.1"], handshakeTimeout: HEADERS_TIMEOUT_MS }, (socket) => {
      if (proxyProtocolFrom) inheritRemoteAddress(socket);
      (socket.alpnProtocol === "h2" ? h2 : http1).emit("connection", socket);
    }).on("tlsClientError", (_error, socket) => socket.destroy());

  function serverFor(start: Buffer, socket: net.Socket): net.Server | undefined {
    if (start[0] === TLS_HANDSHAKE) return secure;
    if (secure && !(plainFromLoopback && isLoopback(socket.remoteAddress ?? ""))) return undefined;
    return start.toString("latin1", 0, HTTP2_PREFACE.length) === HTTP2_PREFACE ? h2 : http1;
  }

  const server = net.createServer({ noDelay: true }, (socket) =>
    peek(socket, HEADERS_TIMEOUT_MS, firstBytes, ({ start }) => {
      if (!serverFor(start, socket)?.emit("connection", socket)) socket.destroy();
    }),
  );
  if (proxyProtocolFrom) acceptProxyProtocol(server, proxyProtocolFrom, HEADERS_TIMEOUT_MS);
  // Node starts a server's checks for slow clients only when it listens.
  server.on("listening", () => http1.emit("listening"));
  const connections = new Connections(server, http1, "connection");

  return {
    server,
    retire: () => connections.retire(),
    useCertificate: (renewed) => secure?.setSecureContext(renewed),
    stop(drainMs) {
      // GOAWAY tells a client which calls were not begun, so it need not come sooner.
      for (const session of sessions) session.close();
      return connections.drain(drainMs);
    },
  };
}
