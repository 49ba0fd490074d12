import { connect, createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** Passes on bytes and the end, in order and `delayMs` late. What comes before `openAtMs` sets out only then. */
function carry(from: Socket, to: Socket, delayMs: number, openAtMs: number): void {
  let last: Promise<unknown> = Promise.resolve();
  const later = (act: () => void): void => {
    const dueAtMs = Math.max(performance.now(), openAtMs) + delayMs;
    last = last.then(async () => {
      // A timer can fire early by a fraction of a millisecond.
      while (performance.now() < dueAtMs) await sleep(dueAtMs - performance.now());
      act();
    });
  };
  from
    .on("data", (bytes) => later(() => to.write(bytes)))
    .on("end", () => later(() => to.end()))
    .on("close", () => later(() => to.destroy()))
    .on("error", () => {});
}

/**
 * Makes a port on loopback seem a round trip away. Loopback finishes TCP's handshake at once, so that round trip is
 * charged to the first bytes.
 */
export function delayingRelay(port: number, roundTripMs: number): Server {
  const options = { noDelay: true, allowHalfOpen: true };
  return createServer(options, (near) => {
    const far = connect({ ...options, port, host: "127.0.0.1" });
    const openAtMs = performance.now() + roundTripMs;
    carry(near, far, roundTripMs / 2, openAtMs);
    carry(far, near, roundTripMs / 2, openAtMs);
  });
}
