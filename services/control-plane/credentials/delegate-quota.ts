// Every process keeps the feed in memory, so one tree of delegating credentials may add only so much to it. An entry
// stays until its subject expires, and counts for at least that long. What operators change is not counted.
import { Code, ConnectError } from "@connectrpc/connect";
import { LIMITS } from "../../core/limits.ts";
import { DAY_MS } from "../../core/time.ts";
import { StoreError } from "../../store/ports/store.ts";
import type { Plane, RpcCall } from "../context.ts";

/** Each has a quota of its own, so that short-lived children can be revoked at a high rate for good. */
const LIFETIMES_MS = [DAY_MS, 31 * DAY_MS, 366 * DAY_MS];
/** A narrowing that lists many grants counts as several entries. */
const CHARS_IN_AN_ENTRY = 100;

/** Call it before a change adds an entry with this key, about a subject that expires at this time. */
export async function countDelegateChange(
  { store, clock }: Plane,
  { delegate, owner }: RpcCall,
  key: string,
  expireTimeMs: number,
): Promise<void> {
  if (!delegate) return;
  const windowMs = LIFETIMES_MS.find((lifetimeMs) => expireTimeMs - clock() <= lifetimeMs) ?? 0;
  const amount = Math.ceil(key.length / CHARS_IN_AN_ENTRY);
  const charge = { key: `${owner}:changes:${windowMs}`, limit: LIMITS.delegateChanges, windowMs, amount };
  const result = await store.counters.reserve([charge], undefined, { evenIfFull: true }).catch((error) => {
    // Taking access away must work wherever the feed can still be written.
    if (!(error instanceof StoreError)) throw error;
  });
  if (!result || "slots" in result) return;
  throw new ConnectError(
    `The credentials under ${owner} have reached the limit of ${LIMITS.delegateChanges.toLocaleString("en-US")} revocations, narrowings and pauses of credentials that live this long. Ask an operator to make this change, and give children a shorter ttl.`,
    Code.ResourceExhausted,
  );
}
