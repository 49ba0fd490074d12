// An open page of the console reads the same things again and again. The audit log gets the first of each such read, and
// none of its repeats. The control plane decides what is a repeat, so no caller can keep a read out of the log.
import { LRUCache } from "lru-cache";
import { HOUR_MS } from "../../core/time.ts";

const MOST_READS = 10_000;
/** A hidden tab may read only once a minute, and a load balancer spreads those reads over all control planes. */
const FORGET_AFTER_MS = HOUR_MS;

export class Polls {
  readonly #seen = new LRUCache<string, true>({ max: MOST_READS, ttl: FORGET_AFTER_MS });

  /** Takes what the read's audit line would say, without its time. */
  isRepeat(line: object): boolean {
    const key = JSON.stringify(line);
    const wasSeen = this.#seen.has(key);
    this.#seen.set(key, true);
    return wasSeen;
  }
}
