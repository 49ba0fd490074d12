import type { Socket } from "node:net";

/**
 * Reads a new connection's first bytes until `judge` gives an answer, and puts back all but the `length` that it used.
 * A connection that ends or is too slow before that is closed, and `next` is not called.
 */
export function peek<Answer extends { length: number }>(
  socket: Socket,
  timeoutMs: number,
  judge: (start: Buffer) => Answer | undefined,
  next: (answer: Answer) => void,
): void {
  let start = Buffer.alloc(0);
  const close = (): void => void socket.destroy();
  // Not the socket's own timeout, which each byte would renew.
  const timer = setTimeout(close, timeoutMs);
  const forget = (): void => clearTimeout(timer);
  const read = (): void => {
    const chunk: Buffer | null = socket.read();
    if (!chunk) return;
    start = Buffer.concat([start, chunk]);
    const answer = judge(start);
    if (!answer) return;
    forget();
    socket.off("readable", read).off("end", close).off("close", forget).unshift(start.subarray(answer.length));
    // A stream takes one tick to notice that its reader has left.
    process.nextTick(() => socket.destroyed || next(answer));
  };
  socket.on("error", close).on("end", close).on("close", forget).on("readable", read);
}
