import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { CUT_SHORT, overLimit, unlessRefused } from "../../core/refusal.ts";
import type { RequestHeaders } from "../../core/request/headers.ts";
import { CHUNK_OVERHEAD_BYTES, type Share } from "../../runtime/capacity.ts";
import { BODY_TIMEOUT_MS, TOO_SLOW } from "../../runtime/listening/body.ts";
import type { BodySource } from "../pipeline/call.ts";

/** Node buffers this much of a body that nobody reads. */
const SMALL_BYTES = 16 * 1024;
const POLL_MS = 5;

/** How fast Node reads a body at worst. A chunked one may come in small chunks. */
const BYTES_PER_MS = { sized: 300_000, chunked: 10_000 };

class HttpBody implements BodySource {
  constructor(
    private readonly incoming: IncomingMessage,
    /** NaN if it is chunked. */
    private readonly declaredBytes: number,
    private readonly share: Share,
  ) {}

  get #hasArrived(): boolean {
    return this.incoming.readableLength === this.declaredBytes;
  }

  /** Most bodies come in the same packet as their headers, and are there a moment later with no timer or listener. */
  async isAtHand(waitMs: number): Promise<boolean> {
    if (!(this.declaredBytes <= SMALL_BYTES)) return false;
    for (let waitedMs = 0; !this.#hasArrived && waitedMs < waitMs; waitedMs += POLL_MS) await sleep(POLL_MS);
    return this.#hasArrived;
  }

  async whole(limitBytes: number): Promise<Buffer> {
    if (this.#hasArrived) {
      unlessRefused(this.share.hold(this.declaredBytes));
      return this.incoming.read();
    }
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.chunks(performance.now() + BODY_TIMEOUT_MS)) {
      size += chunk.length;
      if (size > limitBytes) throw overLimit(limitBytes);
      unlessRefused(this.share.hold(chunk.length + CHUNK_OVERHEAD_BYTES));
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  /** The request is left open at an early end, so that a refusal can still be written. */
  async *chunks(deadlineMs = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
    const { incoming, share } = this;
    const chunks: AsyncIterator<Buffer> = incoming.iterator({ destroyOnReturn: false });
    const bytesPerMs = BYTES_PER_MS[Number.isNaN(this.declaredBytes) ? "chunked" : "sized"];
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
}

/** Nothing, if the headers announce no body. */
export function bodyOf(incoming: IncomingMessage, headers: RequestHeaders, share: Share): BodySource | undefined {
  const declaredBytes = Number(headers.contentLength);
  return headers.transferEncoding !== undefined || declaredBytes > 0
    ? new HttpBody(incoming, declaredBytes, share)
    : undefined;
}
