import { LIMITS } from "../core/limits.ts";
import { unlessRefused } from "../core/refusal.ts";
import { readUpload, type StripeRequest } from "../core/request/request.ts";
import { BODY_TIMEOUT_MS, CHUNK_OVERHEAD_BYTES, CUT_SHORT, overLimit, TOO_SLOW } from "../runtime/listening/body.ts";
import type { Exchange } from "./exchange.ts";

/** The largest file, and room for the parts around it. */
const MAX_BYTES = LIMITS.uploadBytes + LIMITS.headerBytes;
/** Most uploads are refused for a field at their start, and then Stripe is not even connected to. */
const LOOK_AHEAD_BYTES = 64 * 1024;

/** The chunks of the body, each only after its fields have been read. */
async function* checkedChunks({ incoming, share }: Exchange, request: StripeRequest): AsyncGenerator<Buffer> {
  const reader = unlessRefused(readUpload(request));
  const chunks: AsyncIterator<Buffer> = incoming.iterator({ destroyOnReturn: false });
  for (let size = 0, held = 0; ; ) {
    let timer: NodeJS.Timeout | undefined;
    const next = await new Promise<IteratorResult<Buffer>>((resolve, reject) => {
      timer = setTimeout(reject, BODY_TIMEOUT_MS, TOO_SLOW);
      chunks.next().then(resolve, () => reject(CUT_SHORT));
    }).finally(() => clearTimeout(timer));
    if (next.done) break;
    size += next.value.length;
    if (size > MAX_BYTES) throw overLimit(MAX_BYTES);
    unlessRefused(reader.write(next.value));
    const weight = reader.heldBytes + request.parameters.weightBytes;
    unlessRefused(share.hold(weight - held));
    held = weight;
    yield next.value;
  }
  unlessRefused(reader.end());
}

/**
 * Reads the start of an upload. A small one comes back whole; a large one as a stream that ends only if `judge` passes
 * all of its fields, those after the file included.
 */
export async function openUpload(
  exchange: Exchange,
  request: StripeRequest,
  judge: () => void,
): Promise<Buffer | AsyncIterable<Buffer>> {
  if (Number(request.headers.contentLength) > MAX_BYTES) throw overLimit(MAX_BYTES);
  judge();
  unlessRefused(exchange.share.hold(2 * LOOK_AHEAD_BYTES));
  const chunks = checkedChunks(exchange, request);
  const start: Buffer[] = [];
  for (let size = 0; size < LOOK_AHEAD_BYTES; ) {
    const next = await chunks.next();
    if (next.done) return Buffer.concat(start);
    start.push(next.value);
    size += next.value.length + CHUNK_OVERHEAD_BYTES;
  }
  return (async function* () {
    yield Buffer.concat(start.splice(0));
    yield* chunks;
    judge();
  })();
}
