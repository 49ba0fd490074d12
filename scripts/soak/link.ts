// The network between one data plane and Redis.
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { listenOnLoopback } from "../support/listen.ts";

const portOf = (server: Server): number => (server.address() as AddressInfo).port;

export class Link {
  /** Leads to the first node, once it is open. */
  url = "";
  readonly #sockets = new Set<Socket>();
  /** By the port of the node that each leads to. */
  readonly #servers = new Map<number, Server>();
  #isCut = false;

  async open(redisPorts: readonly number[]): Promise<void> {
    for (const port of redisPorts) {
      const server = createServer({ noDelay: true }, (socket) => this.#accept(socket, port));
      await listenOnLoopback(server);
      this.#servers.set(port, server);
      this.url ||= `redis://127.0.0.1:${portOf(server)}`;
    }
  }

  /** Open connections go silent, and new ones fail. */
  cut(): void {
    this.#isCut = true;
    for (const socket of this.#sockets) socket.pause();
  }

  /** What was sent meanwhile arrives after all, as it does over TCP, though its sender may have given up. */
  heal(): void {
    this.#isCut = false;
    for (const socket of this.#sockets) socket.resume();
  }

  close(): void {
    for (const server of this.#servers.values()) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  /** A cluster names its nodes, which would lead round the link. All these ports have five digits, so lengths stay. */
  #throughLink(text: string): string {
    return text.replace(/(?<=127\.0\.0\.1:)\d{5}/g, (port) => {
      const server = this.#servers.get(Number(port));
      return server ? String(portOf(server)) : port;
    });
  }

  #accept(proxy: Socket, port: number): void {
    if (this.#isCut) return void proxy.destroy();
    const redis = connect({ port, host: "127.0.0.1", noDelay: true });
    proxy.on("data", (bytes) => redis.write(bytes));
    redis.on("data", (bytes) => proxy.write(this.#throughLink(bytes.toString("latin1")), "latin1"));
    for (const [socket, peer] of [
      [proxy, redis],
      [redis, proxy],
    ] as const) {
      this.#sockets.add(socket);
      socket.on("error", () => {});
      socket.on("close", () => {
        this.#sockets.delete(socket);
        peer.destroySoon();
      });
    }
  }
}
