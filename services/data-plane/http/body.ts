import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { KIB } from "../../core/limits.ts";
import { unlessRefused } from "../../core/refusal.ts";
import type { RequestHeaders } from "../../core/request/headers.ts";
import type { Share } from "../../runtime/capacity.ts";
import { collectBody, readChunks } from "../../runtime/listening/body.ts";
import type { BodySource } from "../pipeline/call.ts";

/** Node buffers this much of a body that nobody reads. */
const SMALL_BYTES = 16 * KIB;
const POLL_MS = 5;

class HttpBody implements BodySource {
  constructor(
    private readonly incoming: IncomingMessage,
    /** NaN if it is chunked. */
    private readonly declaredBytes: number,
    private readonly share: Share,
  ) {}

  /** Most bodies come in the same packet as their headers, and are there a moment later with no timer or listener. */
  get hasArrived(): boolean {
    return this.declaredBytes <= SMALL_BYTES && this.incoming.readableLength === this.declaredBytes;
  }

  async arrivesWithin(waitMs: number): Promise<boolean> {
    if (!(this.declaredBytes <= SMALL_BYTES)) return false;
    for (let waitedMs = 0; !this.hasArrived && waitedMs < waitMs; waitedMs += POLL_MS) await sleep(POLL_MS);
    return this.hasArrived;
  }

  async whole(limitBytes: number): Promise<Buffer> {
    if (!this.hasArrived) return collectBody(this.incoming, this.share, limitBytes);
    unlessRefused(this.share.hold(this.declaredBytes));
    return this.incoming.read();
  }

  chunks(): AsyncIterable<Buffer> {
    return readChunks(this.incoming, this.share);
  }
}

/** Returns undefined if the headers announce no body. */
export function requestBody(incoming: IncomingMessage, headers: RequestHeaders, share: Share): BodySource | undefined {
  const declaredBytes = Number(headers.contentLength);
  return headers.transferEncoding !== undefined || declaredBytes > 0
    ? new HttpBody(incoming, declaredBytes, share)
    : undefined;
}
