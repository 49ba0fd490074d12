import type { Grant } from "../catalog/grants.ts";
import { HOUR_MS, MINUTE_MS } from "../time.ts";

/**
 * One fact in the feed. Of two entries with the same key the higher version wins, so order and repeats do not
 * matter and any two copies of the feed merge.
 *
 * | key                        | version                          | value                     |
 * |----------------------------|----------------------------------|---------------------------|
 * | `r:<id>`, a revocation     | the minute after which it may go |                           |
 * | `n:<id>:<grant numbers>`   | the same                         |                           |
 * | `g:<tenant>`               | the generation in force          |                           |
 * | `t:<tenant>`, its secrets  | grows with each change           | sealed; empty if deleted  |
 * | `s:<id>`, a subscription   | the same                         | the same                  |
 */
export interface FeedEntry {
  readonly key: string;
  readonly version: number;
  readonly value: string;
}

/** As a minute since 1970 this is in the year 4011, and still one of V8's small integers. */
export const FOR_GOOD = 2 ** 30;
const CLOCK_SKEW_MS = HOUR_MS;
const LINE = /^(r:\w{1,25}|[ngts]:[\w.:-]+) (\d{1,16}) ([\w.-]*)$/;

export const minuteOf = (timeMs: number): number => Math.floor(timeMs / MINUTE_MS);
const keepUntil = (expireTimeMs: number): number => Math.min(FOR_GOOD, minuteOf(expireTimeMs + CLOCK_SKEW_MS) + 1);

export function revocation(id: string, expireTimeMs: number): FeedEntry {
  return { key: `r:${id}`, version: keepUntil(expireTimeMs), value: "" };
}

export function narrowing(id: string, grants: readonly Grant[], expireTimeMs: number): FeedEntry {
  const numbers = grants.map(({ number }) => number).sort((a, b) => a - b);
  return { key: `n:${id}:${numbers.join(".")}`, version: keepUntil(expireTimeMs), value: "" };
}

export function generation(tenant: string, inForce: number): FeedEntry {
  return { key: `g:${tenant}`, version: inForce, value: "" };
}

/** The minute after which an entry is of no use. */
export function lastMinuteOf({ key, version }: FeedEntry): number {
  return key[0] === "r" || key[0] === "n" ? version : FOR_GOOD;
}

export const formatEntry = ({ key, version, value }: FeedEntry): string => `${key} ${version} ${value}`;

export function parseEntry(line: string): FeedEntry {
  const match = LINE.exec(line);
  if (!match) throw new Error("The feed has an entry that this release does not understand.");
  return { key: match[1] as string, version: Number(match[2]), value: match[3] as string };
}
