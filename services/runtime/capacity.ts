// Bounds what all requests together may hold, and what one owner's may. An owner, such as a root credential, may hold
// only a multiple of what is still free. So one that is alone gets most of the room, and however many are greedy, some
// is left for the next.
import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { MIB } from "../core/limits.ts";
import { Refusal } from "../core/refusal.ts";
import { SECOND_MS } from "../core/time.ts";
import { Turns } from "./turns.ts";

export interface CapacityLimits {
  requests: number;
  bytes: number;
}

/** Chosen to fit a heap of 256 MB. */
const DEFAULT_LIMITS: CapacityLimits = { requests: 10_000, bytes: 96 * MIB };

/** What a chunk costs beside its bytes, which matters when a client sends them one at a time. */
export const CHUNK_OVERHEAD_BYTES = 256;

/** The owner of all requests that have no working credential. */
export const NOBODY = "";

/** Three quarters of the room for an owner that is alone, and a twentieth for `NOBODY`. */
const TIMES_FREE = { owner: 3, nobody: 1 / 19 };

const RECENT_OWNERS = 1024;

const overloaded = (what: string): Refusal =>
  new Refusal("overloaded", `The proxy has too many ${what}, in total or from this caller. Try again shortly.`, {
    retry: true,
    retryAfterMs: SECOND_MS,
  });
const REFUSALS = { requests: overloaded("requests in progress"), bytes: overloaded("bytes in its buffers") };

/** What one owner holds. It lasts as long as any of its requests. */
class Holding implements CapacityLimits {
  requests = 0;
  bytes = 0;
  shares = 0;
  line: ReturnType<typeof pLimit> | undefined;

  constructor(
    readonly owner: string,
    readonly turns: Turns,
  ) {}
}

export class Capacity implements CapacityLimits {
  requests = 0;
  bytes = 0;
  /** The connections that were accepted so far. */
  arrivals = 0;
  readonly holdings = new Map<string, Holding>();
  /** They outlast a holding, since a flood of requests that each end at once never has one for long. */
  readonly turns = new LRUCache<string, Turns>({ max: RECENT_OWNERS, memoMethod: () => new Turns(this) });

  constructor(readonly limits: CapacityLimits = DEFAULT_LIMITS) {}
}

/** One request's part of its owner's holding. It must be released. */
export class Share implements CapacityLimits {
  requests = 0;
  bytes = 0;
  #holding: Holding | undefined;
  #released = false;

  constructor(private readonly capacity: Capacity) {}

  /** Gives back all that it held for an earlier owner. */
  belongTo(owner: string): void {
    this.#leave();
    const { holdings, turns } = this.capacity;
    const holding = holdings.get(owner) ?? new Holding(owner, turns.memo(owner));
    if (holding.shares++ === 0) holdings.set(owner, holding);
    this.#holding = holding;
  }

  /** Takes a place among the requests in flight. */
  enter(): Refusal | undefined {
    return this.#take("requests", 1);
  }

  hold(bytes: number): Refusal | undefined {
    return this.#take("bytes", bytes);
  }

  /** Runs work that holds the event loop, when it is the owner's turn. Throws if too much is waiting already. */
  inTurn<Value>(work: () => Value, leastMs?: number): Value | Promise<Value> {
    const turns = this.#holding?.turns;
    if (turns && turns.waiting >= DEFAULT_LIMITS.requests) throw REFUSALS.requests;
    return turns ? turns.run(work, leastMs) : work();
  }

  /** For work on a thread that all share: an owner has one piece there at a time. */
  inLine<Value>(work: () => Promise<Value>): Promise<Value> {
    if (!this.#holding) return work();
    this.#holding.line ??= pLimit(1);
    return this.#holding.line(work);
  }

  /** Releasing twice is the same as once. */
  release(): void {
    this.#released = true;
    this.#leave();
  }

  #take(kind: keyof CapacityLimits, amount: number): Refusal | undefined {
    const holding = this.#holding;
    // An upload may still be read after Stripe has answered it, and nothing would give those bytes back.
    if (this.#released || !holding) return REFUSALS[kind];
    const free = this.capacity.limits[kind] - this.capacity[kind];
    const most = free * (holding.owner === NOBODY ? TIMES_FREE.nobody : TIMES_FREE.owner);
    if (amount > Math.min(free, most) || (amount > 0 && holding[kind] >= most)) return REFUSALS[kind];
    this.capacity[kind] += amount;
    holding[kind] += amount;
    this[kind] += amount;
    return undefined;
  }

  #leave(): void {
    const holding = this.#holding;
    if (!holding) return;
    for (const total of [this.capacity, holding]) {
      total.requests -= this.requests;
      total.bytes -= this.bytes;
    }
    this.requests = this.bytes = 0;
    this.#holding = undefined;
    if (--holding.shares === 0) this.capacity.holdings.delete(holding.owner);
  }
}
