import type { Socket } from "node:net";

/**
 * Reads a new connection's first bytes until `parse` returns a result, and puts back all but the `length` that it used.
 * A connection that ends or is too slow before that is closed, and `next` is not called.
 */
export function peek<Parsed extends { length: number }>(
  socket: Socket,
  timeoutMs: number,
  parse: (start: Buffer) => Parsed | undefined,
  next: (parsed: Parsed) => void,
): void {
  let start = Buffer.alloc(0);
  const close = (): void => void socket.destroy();
  // Not the socket's own timeout, which each byte would renew.
  const timer = setTimeout(close, timeoutMs);
  const cancelTimer = (): void => clearTimeout(timer);
  const read = (): void => {
    const chunk: Buffer | null = socket.read();
    if (!chunk) return;
    start = Buffer.concat([start, chunk]);
    const parsed = parse(start);
    if (!parsed) return;
    cancelTimer();
    socket.off("readable", read).off("end", close).off("close", cancelTimer).unshift(start.subarray(parsed.length));
    // A stream takes one tick to notice that its reader has left.
    process.nextTick(() => socket.destroyed || next(parsed));
  };
  socket.on("error", close).on("end", close).on("close", cancelTimer).on("readable", read);
}
