import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { CUT_SHORT, malformed, overLimit, unlessRefused } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import { CHUNK_OVERHEAD_BYTES, type Share } from "../capacity.ts";

export const BODY_TIMEOUT_MS = 20 * SECOND_MS;
const LINGER_MS = 5 * SECOND_MS;
/** Fast enough for a client that sends a whole file of 32 MiB before it reads the answer. */
const DISCARD_BYTES_PER_MS = 8192;
const DISCARD_COST_MS = 0.25;

/** How fast Node reads a body at worst. A chunked one may come in small chunks. */
const BYTES_PER_MS = { sized: 300_000, chunked: 10_000 };

const TOO_SLOW = malformed(`The body did not arrive within ${BODY_TIMEOUT_MS / SECOND_MS} seconds.`);

/** Reads a body in its owner's turns. Stopping early leaves the request open, so that a refusal can still be written. */
export async function* readChunks(
  request: IncomingMessage,
  share: Share,
  deadlineMs = Number.POSITIVE_INFINITY,
): AsyncGenerator<Buffer> {
  const chunks: AsyncIterator<Buffer> = request.iterator({ destroyOnReturn: false });
  const bytesPerMs = BYTES_PER_MS[request.headers["content-length"] === undefined ? "chunked" : "sized"];
  for (;;) {
    let timer: NodeJS.Timeout | undefined;
    const next = await new Promise<IteratorResult<Buffer>>((resolve, reject) => {
      timer = setTimeout(reject, Math.max(0, Math.min(BODY_TIMEOUT_MS, deadlineMs - performance.now())), TOO_SLOW);
      chunks.next().then(resolve, () => reject(CUT_SHORT));
    }).finally(() => clearTimeout(timer));
    if (next.done) return;
    yield await share.inTurn(() => next.value, next.value.length / bytesPerMs);
  }
}

/** Reads a whole body, and counts its bytes against the share. Rejects with a Refusal. */
export async function collectBody(request: IncomingMessage, share: Share, limitBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of readChunks(request, share, performance.now() + BODY_TIMEOUT_MS)) {
    size += chunk.length;
    if (size > limitBytes) throw overLimit(limitBytes);
    unlessRefused(share.hold(chunk.length + CHUNK_OVERHEAD_BYTES));
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Discards the rest of a body at a limited rate, and only in its owner's turns. */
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
