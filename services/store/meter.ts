/**
 * A meter's fields are `a<slot>`, the amount charged in a slot, and `f<slot>`, when that comes free (0: never). A slot
 * is named `<number>.<origin>`, or by its number alone; readers take any name.
 */
export interface Slot {
  slot: string;
  amount: number;
  freeAtMs: number;
}

/** The slots that still count, the first to come free first. */
export function liveSlots(fields: Record<string, number>, nowMs: number): Slot[] {
  return Object.entries(fields)
    .filter(([field]) => field.startsWith("a"))
    .map(([field, amount]) => ({ slot: field.slice(1), amount, freeAtMs: fields[`f${field.slice(1)}`] ?? 0 }))
    .filter(({ amount, freeAtMs }) => amount > 0 && (freeAtMs === 0 || freeAtMs > nowMs))
    .sort((a, b) => a.freeAtMs - b.freeAtMs);
}

export const totalOf = (slots: readonly Slot[]): number => slots.reduce((sum, { amount }) => sum + amount, 0);

/** How long until `excess` has come free, if it ever will. */
export function timeToFree(slots: readonly Slot[], excess: number, nowMs: number): number | undefined {
  let freed = 0;
  for (const { amount, freeAtMs } of slots) {
    freed += amount;
    if (freed >= excess && freeAtMs > 0) return freeAtMs - nowMs;
  }
  return undefined;
}
