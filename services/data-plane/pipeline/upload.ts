import { KIB, LIMITS } from "../../core/limits.ts";
import { overLimit, unlessRefused } from "../../core/refusal.ts";
import { readUpload, type StripeRequest } from "../../core/request/request.ts";
import { CHUNK_OVERHEAD_BYTES, type Share } from "../../runtime/capacity.ts";
import type { BodySource } from "./call.ts";

/** The largest file, and room for the parts around it. */
const MAX_BYTES = LIMITS.uploadBytes + LIMITS.headerBytes;
/** Most uploads are refused for a field at their start, and then Stripe is not even connected to. */
const LOOK_AHEAD_BYTES = 64 * KIB;

/** The chunks of the body, each only after its fields have been read. */
async function* checkedChunks(body: BodySource, share: Share, request: StripeRequest): AsyncGenerator<Buffer> {
  const reader = unlessRefused(readUpload(request));
  let size = 0;
  let held = request.parameters.weightBytes;
  for await (const chunk of body.chunks()) {
    size += chunk.length;
    if (size > MAX_BYTES) throw overLimit(MAX_BYTES);
    unlessRefused(await share.inTurn(() => reader.write(chunk)));
    const weight = reader.heldBytes + request.parameters.weightBytes;
    unlessRefused(share.hold(weight - held));
    held = weight;
    yield chunk;
  }
  unlessRefused(reader.end());
}

/** Reads the start of an upload. A small one comes back whole, and a large one as a stream. */
export async function openUpload(
  body: BodySource,
  share: Share,
  request: StripeRequest,
): Promise<Buffer | AsyncIterable<Buffer>> {
  if (Number(request.headers.contentLength) > MAX_BYTES) throw overLimit(MAX_BYTES);
  unlessRefused(share.hold(2 * LOOK_AHEAD_BYTES));
  const chunks = checkedChunks(body, share, request);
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
  })();
}
