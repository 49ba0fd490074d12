import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { CUT_SHORT, malformed, overLimit, type Refusal } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import { CHUNK_OVERHEAD_BYTES, type Share } from "../capacity.ts";

export const BODY_TIMEOUT_MS = 20 * SECOND_MS;
const LINGER_MS = 5 * SECOND_MS;
/** Enough for a client that reads no answer before it has sent a file of 32 MiB. */
const DISCARD_BYTES_PER_MS = 8192;
const DISCARD_COST_MS = 0.25;

export const TOO_SLOW = malformed(`The body did not arrive within ${BODY_TIMEOUT_MS / SECOND_MS} seconds.`);

/** Reads a whole body. `hold` is asked for room for each chunk. Rejects with a Refusal. */
export function collectBody(
  request: IncomingMessage,
  limitBytes: number,
  hold: (bytes: number) => Refusal | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const fail = (refusal: Refusal): void => {
      clearTimeout(timer);
      chunks.length = 0;
      request.off("data", onData);
      reject(refusal);
    };
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      const refusal = size > limitBytes ? overLimit(limitBytes) : hold(chunk.length + CHUNK_OVERHEAD_BYTES);
      if (refusal) fail(refusal);
      else chunks.push(chunk);
    };
    if (request.destroyed) return reject(CUT_SHORT);
    const timer = setTimeout(fail, BODY_TIMEOUT_MS, TOO_SLOW);
    request
      .on("data", onData)
      .on("error", () => fail(CUT_SHORT))
      .on("end", () => {
        clearTimeout(timer);
        resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
      });
  });
}

/** Throws a body away no faster than this, and only in its owner's turn. */
function discardSlowly(request: IncomingMessage, share: Share): void {
  const wait = async (bytes: number): Promise<void> => {
    await sleep(bytes / DISCARD_BYTES_PER_MS);
    await share.inTurn(() => request.resume(), DISCARD_COST_MS);
  };
  request.removeAllListeners("readable").on("data", (chunk: Buffer) => {
    request.pause();
    wait(chunk.length).catch(() => request.destroy());
  });
  request.resume();
}

/**
 * Answers at once, even if the client is still sending. Closing on unread bytes would reset the connection and could
 * cost the client the answer, so the rest is thrown away for a while first.
 */
export function answerJson(
  request: IncomingMessage,
  response: ServerResponse,
  { status, headers, body }: { status: number; headers?: OutgoingHttpHeaders; body: unknown },
  share: Share,
): void {
  const bytes = Buffer.from(`${JSON.stringify(body, null, 2)}\n`);
  response.writeHead(status, { ...headers, "content-type": "application/json", "content-length": bytes.length });
  if (request.complete || request.destroyed) {
    response.end(bytes);
    return;
  }
  response.write(bytes);
  const timer = setTimeout(() => response.destroy(), LINGER_MS);
  response.on("close", () => clearTimeout(timer));
  discardSlowly(
    request.on("end", () => response.end()),
    share,
  );
}
