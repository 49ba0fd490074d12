// Node's parser works through all that it has read before anything else runs. These are the two ways in which a few
// bytes give it a great deal to do. No SDK uses either, and the connection of a client that does is closed.
import { IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";

const MAX_PIPELINED = 64;
/** After the first `FREE_CHUNKS`, the chunks of a body must average at least `MIN_CHUNK_BYTES`. */
const FREE_CHUNKS = 1024;
const MIN_CHUNK_BYTES = 64;

const pipelined = new WeakMap<Socket, number>();

/** Closes a connection that has too many pipelined requests waiting. Returns whether it did. */
export function closeIfFlooding({ socket }: IncomingMessage, response: ServerResponse): boolean {
  if (response.socket) return false;
  const count = (change: number): unknown => pipelined.set(socket, (pipelined.get(socket) ?? 0) + change);
  count(1);
  response.once("socket", () => count(-1));
  if ((pipelined.get(socket) as number) > MAX_PIPELINED) socket.destroy();
  return socket.destroyed;
}

export class GuardedMessage extends IncomingMessage {
  // Node's constructor sets `upgrade` before a field of this class could exist.
  declare asksToUpgrade: boolean;
  #chunksLeft = FREE_CHUNKS;

  /** The parser stops at an upgrade. Without this it would read on after its connection was closed. */
  get upgrade(): boolean {
    // Node takes the socket away when a reader gives up on the body, as on one that is too large.
    return this.asksToUpgrade || (this.socket as Socket | null)?.destroyed === true;
  }

  set upgrade(asks: boolean) {
    this.asksToUpgrade = asks;
  }

  override push(chunk: Buffer | null): boolean {
    if (chunk) this.#chunksLeft += chunk.length / MIN_CHUNK_BYTES - 1;
    if (this.#chunksLeft >= 0) return super.push(chunk);
    // Node takes the stop for an upgrade, and so would not tell the body's reader that the connection has closed.
    this.destroy();
    return false;
  }
}
