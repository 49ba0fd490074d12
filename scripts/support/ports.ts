// Ports of loopback that stay with the process that asked for them, also while nothing listens on them.
import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { type EventEmitter, once } from "node:events";
import { createServer } from "node:net";

/** Above the last port that browsers and `fetch` refuse (10080), and below those that the system hands out. */
const [FIRST_PORT, END_PORT] = [11_000, 32_000];

/** False if the port is taken. */
const isBound = (socket: EventEmitter): Promise<boolean> =>
  once(socket, "listening").then(
    () => true,
    (error: NodeJS.ErrnoException) => (error.code === "EADDRINUSE" ? false : Promise.reject(error)),
  );

/**
 * The UDP port of the same number serves as a lock: every process sees it, it leaves the TCP port free, and the system
 * releases it when this process ends.
 */
export async function tryToReserve(port: number): Promise<boolean> {
  const lock = createSocket("udp4").unref();
  if (await isBound(lock.bind(port, "127.0.0.1"))) {
    const probe = createServer((socket) => socket.destroy());
    if (await isBound(probe.listen(port, "127.0.0.1"))) {
      await once(probe.close(), "close");
      return true;
    }
  }
  lock.close();
  return false;
}

/** A port that nothing listens on, and that no other call gets, in any process, until this process ends. */
export async function reservePort(): Promise<number> {
  for (;;) {
    const port = randomInt(FIRST_PORT, END_PORT);
    if (await tryToReserve(port)) return port;
  }
}
