import { type LookupAddress, type LookupAllOptions, lookup } from "node:dns";
import { LRUCache } from "lru-cache";
import { atMost } from "../../core/cache-bound.ts";
import { SECOND_MS } from "../../core/time.ts";

export type Resolver = (
  host: string,
  options: LookupAllOptions,
  done: (error: Error | null, addresses: LookupAddress[]) => void,
) => void;

const REST_AFTER_SILENCE_MS = 30 * SECOND_MS;
const NAMES_AT_REST = 10_000;

/**
 * The system's look-ups run on two threads, and cannot be cancelled. So a name has one at a time, and a name whose
 * servers did not answer has none for a while, or one dead domain would fail the connections to all others.
 */
export function sparingResolver(resolve: Resolver = lookup): Resolver {
  const waiting = new Map<string, Parameters<Resolver>[2][]>();
  const silent = new LRUCache<string, Error>({ ...atMost(NAMES_AT_REST), ttl: REST_AFTER_SILENCE_MS });
  return (host, options, done) => {
    const known = silent.get(host);
    if (known) return process.nextTick(done, known, []);
    if (waiting.get(host)?.push(done)) return;
    waiting.set(host, [done]);
    resolve(host, options, (error, addresses) => {
      const all = waiting.get(host) ?? [];
      waiting.delete(host);
      if (error && (error as NodeJS.ErrnoException).code === "EAI_AGAIN") silent.set(host, error);
      for (const each of all) each(error, addresses);
    });
  };
}
