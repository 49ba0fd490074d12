import { createHash, randomInt } from "node:crypto";
import type { Grant } from "../catalog/grants.ts";
import { HOUR_MS, MINUTE_MS } from "../time.ts";
import { FieldError } from "../validation/field-error.ts";

/**
 * The feed is the list of changes that every service follows and keeps in memory: revocations, tenants, roles and so
 * on. This is one of them. Of two entries with the same key the higher version wins, so order and repeats do not
 * matter and any two copies of the feed merge.
 *
 * | key                        | version                          | value                     |
 * |----------------------------|----------------------------------|---------------------------|
 * | `r:<id>`, a revocation     | the minute after which to drop it |                           |
 * | `n:<id>:<grant numbers>`   | the same                         |                           |
 * | `g:<tenant>`               | the generation in force          |                           |
 * | `t:<tenant>`, its secrets  | grows with each change           | sealed; empty if deleted  |
 * | `s:<id>`, a subscription   | the same                         | the same                  |
 *
 * Format 2 adds these, at which release 1 stops following the feed:
 *
 * | `o:<id>`, a role                               | grows with each change | signed; nothing if deleted |
 * | `p:<subject>:<by>:<its last minute>[:default]` | the same               | signed; a pause or not     |
 * | `a:<name in base64url>`, an operator           | the same               | signed; empty if deleted   |
 */
export interface FeedEntry {
  readonly key: string;
  readonly version: number;
  readonly value: string;
}

/** The last minute of an entry that is never dropped. It is in the year 4011, and still one of V8's small integers. */
export const NEVER_EXPIRES = 2 ** 30;
/** The gap between the versions of two changes, which leaves room for rolling keys in between. */
const VERSION_STEP = 1000;
const CLOCK_SKEW_MS = HOUR_MS;
const LINE = /^(r:\w{1,25}|[ngtsopa]:[\w.:-]+) (\d{1,16}) ([\w.-]*)$/;

export const minuteOf = (timeMs: number): number => Math.floor(timeMs / MINUTE_MS);
export const keepUntil = (expireTimeMs: number): number =>
  Math.min(NEVER_EXPIRES, minuteOf(expireTimeMs + CLOCK_SKEW_MS) + 1);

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
  if (key[0] === "p") return Math.min(Number(key.split(":")[3]) || NEVER_EXPIRES, NEVER_EXPIRES);
  return key[0] === "r" || key[0] === "n" ? version : NEVER_EXPIRES;
}

/** What this release understands. */
export const FEED_FORMAT = 2;
export const formatOf = ({ key }: FeedEntry): number => ("opa".includes(key.charAt(0)) ? 2 : 1);

/** The clock orders changes even across a store that was lost, and the random part keeps two writers apart. */
export function nextVersion(before: FeedEntry | undefined, nowMs: number): number {
  const version = Math.max((before?.version ?? 0) + VERSION_STEP, nowMs * VERSION_STEP) + randomInt(VERSION_STEP);
  if (Number.isSafeInteger(version)) return version;
  throw new FieldError("id", "its entry in the store has a version that no service gave it, and cannot be changed.");
}

/**
 * The higher version wins. A tie is broken by digest, so that all copies agree; but release 1 keeps the entry that it
 * saw first, so the kinds that it knows do the same.
 */
export function supersedes(entry: FeedEntry, known: FeedEntry | undefined): boolean {
  if (entry.version !== known?.version) return entry.version > (known?.version ?? -1);
  return formatOf(entry) > 1 && digestOf(entry) > digestOf(known);
}

/** Redis's Lua must get the same order, and compares text by locale. So ties are broken by a number. */
const digestOf = (entry: FeedEntry): number => createHash("sha1").update(formatEntry(entry)).digest().readUIntBE(0, 6);

export const formatEntry = ({ key, version, value }: FeedEntry): string => `${key} ${version} ${value}`;

export function parseEntry(line: string): FeedEntry {
  const match = LINE.exec(line);
  if (!match) throw new Error("The store has a change that this release does not understand. Upgrade stripe-proxy.");
  return { key: match[1] as string, version: Number(match[2]), value: match[3] as string };
}
