import { LRUCache } from "lru-cache";
import { atMost } from "../../core/cache-bound.ts";
import { SECOND_MS } from "../../core/time.ts";

const MOST_KEYS = 20_000;

/** A token bucket for each key: a burst of `atOnce`, refilled at `perSecond`. Each process keeps its own, in memory. */
export class Allowance {
  /** When each key's bucket will be full again. */
  readonly #wholeAtMs = new LRUCache<string, number>(atMost(MOST_KEYS));
  readonly #eachMs: number;

  constructor(
    private readonly atOnce: number,
    perSecond: number,
  ) {
    this.#eachMs = SECOND_MS / perSecond;
  }

  hasLeft(key: string): boolean {
    return (this.#wholeAtMs.get(key) ?? 0) - performance.now() <= (this.atOnce - 1) * this.#eachMs;
  }

  take(key: string): boolean {
    if (!this.hasLeft(key)) return false;
    this.#wholeAtMs.set(key, Math.max(this.#wholeAtMs.get(key) ?? 0, performance.now()) + this.#eachMs);
    return true;
  }
}
