import { MIB } from "../core/limits.ts";
import { Refusal } from "../core/refusal.ts";
import { SECOND_MS } from "../core/time.ts";

export interface CapacityLimits {
  requests: number;
  bytes: number;
}

/** Chosen to fit a heap of 256 MB. */
const DEFAULT_LIMITS: CapacityLimits = { requests: 10_000, bytes: 96 * MIB };

/** What a chunk costs beside its bytes, which matters when a client sends them one at a time. */
export const CHUNK_OVERHEAD_BYTES = 256;

const overloaded = (what: string): Refusal =>
  new Refusal("overloaded", `The proxy has too many ${what}. Try again shortly.`, {
    retry: true,
    retryAfterMs: SECOND_MS,
  });
const TOO_MANY_REQUESTS = overloaded("requests in flight");
const TOO_MANY_BYTES = overloaded("bytes in its buffers");

/** Bounds what all requests together may hold. */
export class Capacity {
  requests = 0;
  bytes = 0;

  constructor(readonly limits: CapacityLimits = DEFAULT_LIMITS) {}
}

/** One request's share. */
export class Share {
  #bytes = 0;
  #released = false;
  /** Set if there was no room for the request at all. It must be released all the same. */
  readonly refusal: Refusal | undefined;

  constructor(private readonly capacity: Capacity) {
    this.refusal = ++capacity.requests > capacity.limits.requests ? TOO_MANY_REQUESTS : undefined;
  }

  hold(bytes: number): Refusal | undefined {
    // An upload may still be read after Stripe has answered it, and nothing would give those bytes back.
    if (this.#released || this.capacity.bytes + bytes > this.capacity.limits.bytes) return TOO_MANY_BYTES;
    this.capacity.bytes += bytes;
    this.#bytes += bytes;
    return undefined;
  }

  /** Releasing twice is the same as once. */
  release(): void {
    if (this.#released) return;
    this.#released = true;
    this.capacity.requests--;
    this.capacity.bytes -= this.#bytes;
  }
}
