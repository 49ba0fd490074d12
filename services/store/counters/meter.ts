import { DAY_MS } from "../../core/time.ts";
import type { Store } from "../ports/store.ts";

/** An unused meter with an adjustable window is kept at least this long, in case the window grows. */
export const ADJUSTABLE_KEEP_MS = 100 * DAY_MS;

/**
 * A meter's fields are `a<slot>`, the amount charged in a slot, and `f<slot>`, when it expires (0 for never). A slot
 * is named `<number>.<origin>`, or by its number alone; readers take any name. A meter whose window may change also
 * has `c<slot>`, when the slot was last charged, and then that time plus the current window replaces `f<slot>`.
 */
export interface Slot {
  slot: string;
  amount: number;
  freeAtMs: number;
}

export function parseSlots(fields: Record<string, number>, windowMs: number): Slot[] {
  return Object.entries(fields)
    .filter(([field]) => field.startsWith("a"))
    .map(([field, amount]) => {
      const slot = field.slice(1);
      const chargedAtMs = fields[`c${slot}`];
      return { slot, amount, freeAtMs: chargedAtMs ? windowMs && chargedAtMs + windowMs : (fields[`f${slot}`] ?? 0) };
    });
}

/** The slots that still count, in order of expiry. */
export function liveSlots(fields: Record<string, number>, nowMs: number, windowMs: number): Slot[] {
  return parseSlots(fields, windowMs)
    .filter(({ amount, freeAtMs }) => amount > 0 && (freeAtMs === 0 || freeAtMs > nowMs))
    .sort((a, b) => a.freeAtMs - b.freeAtMs);
}

/** Reads a meter's live slots from the store. */
export async function readSlots(
  { store, clock }: { store: Pick<Store, "counters">; clock(): number },
  { key, windowMs }: { key: string; windowMs: number },
): Promise<Slot[]> {
  return liveSlots(await store.counters.get(key), clock(), windowMs);
}

export const totalAmount = (slots: readonly Slot[]): number => slots.reduce((sum, { amount }) => sum + amount, 0);

/** How long until charges of `excess` have expired. Returns undefined if they never will. */
export function timeToFree(slots: readonly Slot[], excess: number, nowMs: number): number | undefined {
  let freed = 0;
  for (const { amount, freeAtMs } of slots) {
    freed += amount;
    if (freed >= excess && freeAtMs > 0) return freeAtMs - nowMs;
  }
  return undefined;
}
