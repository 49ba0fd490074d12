// Bounds what all requests together may hold, and what one owner's may. An owner, such as a root credential, may hold
// only a multiple of what is still free. So a single owner can use most of the capacity, and however many owners are
// busy, some is left for the next.
import { LRUCache } from "lru-cache";
import pLimit from "p-limit";
import { MIB } from "../core/limits.ts";
import { type Refusal, tryAgainShortly } from "../core/refusal.ts";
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
export const ANONYMOUS = "";

/** An owner's limit, as a multiple of what is free: at most three quarters of the capacity, and a twentieth for `ANONYMOUS`. */
const FREE_MULTIPLE = { owner: 3, anonymous: 1 / 19 };

const RECENT_OWNERS = 1024;

const overloaded = (what: string): Refusal =>
  tryAgainShortly("overloaded", `The proxy has too many ${what}, in total or from this caller.`);
const REFUSALS = { requests: overloaded("requests in progress"), bytes: overloaded("bytes in its buffers") };

/** What one owner is using. It exists while any of its requests does. */
class OwnerUsage implements CapacityLimits {
  requests = 0;
  bytes = 0;
  shares = 0;
  queue: ReturnType<typeof pLimit> | undefined;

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
  readonly owners = new Map<string, OwnerUsage>();
  /** Kept apart from `owners`, where a flood of requests that each end at once would never stay for long. */
  readonly turns = new LRUCache<string, Turns>({ max: RECENT_OWNERS, memoMethod: () => new Turns(this) });

  constructor(readonly limits: CapacityLimits = DEFAULT_LIMITS) {}
}

/** One request's part of its owner's usage. It must be released. */
export class Share implements CapacityLimits {
  requests = 0;
  bytes = 0;
  #usage: OwnerUsage | undefined;
  #released = false;

  constructor(private readonly capacity: Capacity) {}

  /** First releases all that it held for an earlier owner. */
  assignTo(owner: string): void {
    this.#detach();
    const { owners, turns } = this.capacity;
    const usage = owners.get(owner) ?? new OwnerUsage(owner, turns.memo(owner));
    if (usage.shares++ === 0) owners.set(owner, usage);
    this.#usage = usage;
  }

  /** Takes a place among the requests in flight. */
  enter(): Refusal | undefined {
    return this.#take("requests", 1);
  }

  /** Counts bytes that the request keeps in memory. */
  hold(bytes: number): Refusal | undefined {
    return this.#take("bytes", bytes);
  }

  /** Runs work that blocks the event loop, when it is the owner's turn. Throws if too much is waiting already. */
  inTurn<Value>(work: () => Value, leastMs?: number): Value | Promise<Value> {
    const turns = this.#usage?.turns;
    if (turns && turns.waiting >= DEFAULT_LIMITS.requests) throw REFUSALS.requests;
    return turns ? turns.run(work, leastMs) : work();
  }

  /** For work on a shared thread: each owner runs one task there at a time. */
  serially<Value>(work: () => Promise<Value>): Promise<Value> {
    if (!this.#usage) return work();
    this.#usage.queue ??= pLimit(1);
    return this.#usage.queue(work);
  }

  /** Releasing twice is the same as once. */
  release(): void {
    this.#released = true;
    this.#detach();
  }

  #take(kind: keyof CapacityLimits, amount: number): Refusal | undefined {
    const usage = this.#usage;
    // An upload may still be read after Stripe has answered it, and nothing would give those bytes back.
    if (this.#released || !usage) return REFUSALS[kind];
    const free = this.capacity.limits[kind] - this.capacity[kind];
    const limit = free * (usage.owner === ANONYMOUS ? FREE_MULTIPLE.anonymous : FREE_MULTIPLE.owner);
    if (amount > Math.min(free, limit) || (amount > 0 && usage[kind] >= limit)) return REFUSALS[kind];
    this.capacity[kind] += amount;
    usage[kind] += amount;
    this[kind] += amount;
    return undefined;
  }

  #detach(): void {
    const usage = this.#usage;
    if (!usage) return;
    for (const total of [this.capacity, usage]) {
      total.requests -= this.requests;
      total.bytes -= this.bytes;
    }
    this.requests = this.bytes = 0;
    this.#usage = undefined;
    if (--usage.shares === 0) this.capacity.owners.delete(usage.owner);
  }
}
