// Makes `socket.remoteAddress` the client that a trusted load balancer names. All of it is done once for a connection.
import type { Server, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { type Cidr, inRanges } from "../../core/network/addresses.ts";
import { peek } from "./peek.ts";
import { readProxyHeader } from "./proxy-header.ts";

function setRemoteAddress(socket: Socket, value: string | undefined): void {
  Object.defineProperty(socket, "remoteAddress", { value });
}

/**
 * Reads the header ahead of the server's present listeners for connections. A balancer may leave it out, since probes
 * often come from the same range. Anyone else's header is left in place, where neither HTTP nor TLS accepts it.
 */
export function acceptProxyProtocol(server: Server, balancers: readonly Cidr[], timeoutMs: number): void {
  const listeners = server.listeners("connection");
  const accept = (socket: Socket): void => {
    for (const listener of listeners) listener.call(server, socket);
  };
  server.removeAllListeners("connection").on("connection", (socket: Socket) => {
    if (!inRanges(balancers, socket.remoteAddress ?? "")) return accept(socket);
    peek(socket, timeoutMs, readProxyHeader, ({ source, malformed }) => {
      if (malformed) return void socket.destroy();
      if (source) setRemoteAddress(socket, source);
      accept(socket);
    });
  });
}

/** A TLS socket asks the kernel for its peer, and not the socket beneath it. */
export function inheritRemoteAddress(socket: TLSSocket & { _parent?: Socket }): void {
  setRemoteAddress(socket, socket._parent?.remoteAddress);
}
