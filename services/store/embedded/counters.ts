import type { Charge } from "../../core/money/meters.ts";
import { liveSlots, timeToFree, totalOf } from "../meter.ts";
import {
  ATTEMPT_MS,
  type CounterRow,
  type CounterStore,
  METER_SLOTS,
  type Reservation,
  type Shortfall,
} from "../store.ts";
import { type Tables, transact } from "./tables.ts";

const attemptKey = (fingerprint: string): string => `attempt:${fingerprint}`;

export class EmbeddedCounters implements CounterStore {
  constructor(
    private readonly tables: Tables,
    private readonly clock: () => number,
  ) {}

  #read(key: string): CounterRow {
    const row = this.tables.counters.get(key);
    return row && (row.keepUntilMs ?? Number.POSITIVE_INFINITY) > this.clock() ? row : { key, fields: {} };
  }

  #write(row: CounterRow): void {
    const { counters, ends } = this.tables;
    const oldEndMs = counters.get(row.key)?.keepUntilMs;
    if (oldEndMs) ends.removeSync(["counters", oldEndMs, row.key]);
    if (row.keepUntilMs) ends.putSync(["counters", row.keepUntilMs, row.key], true);
    if (Object.keys(row.fields).length > 0) counters.putSync(row.key, row);
    else counters.removeSync(row.key);
  }

  reserve(charges: readonly Charge[], fingerprint?: string): Promise<Reservation | Shortfall> {
    return transact(this.tables, () => {
      const nowMs = this.clock();
      const attempt = fingerprint === undefined ? undefined : this.#read(attemptKey(fingerprint));
      const due = charges.filter((charge) => !attempt || !isPaid(charge, attempt.fields, nowMs));
      for (const charge of due) {
        const slots = liveSlots(this.#read(charge.key).fields, nowMs);
        const excess = totalOf(slots) + charge.amount - charge.limit;
        if (excess > 0)
          return { index: charges.indexOf(charge), used: totalOf(slots), fitsInMs: timeToFree(slots, excess, nowMs) };
      }
      const slots = due.map((charge) => this.#charge(charge, nowMs, attempt));
      if (!attempt) return { charges, fingerprint, slots };
      attempt.fields.uses = (attempt.fields.uses ?? 0) + 1;
      this.#write({ keepUntilMs: nowMs + ATTEMPT_MS, ...attempt });
      return { charges, fingerprint, slots: attempt.fields.uses === 1 ? slots : [] };
    });
  }

  #charge({ key, windowMs, amount }: Charge, nowMs: number, attempt: CounterRow | undefined): number {
    const slot = windowMs > 0 ? Math.floor(nowMs / Math.ceil(windowMs / METER_SLOTS)) : 0;
    const freeAtMs = windowMs > 0 ? nowMs + windowMs : 0;
    const fields: Record<string, number> = {};
    for (const live of liveSlots(this.#read(key).fields, nowMs))
      Object.assign(fields, { [`a${live.slot}`]: live.amount, [`f${live.slot}`]: live.freeAtMs });
    Object.assign(fields, { [`a${slot}`]: (fields[`a${slot}`] ?? 0) + amount, [`f${slot}`]: freeAtMs });
    this.#write({ key, fields, keepUntilMs: freeAtMs || undefined });
    if (attempt) Object.assign(attempt.fields, { [`a ${key}`]: amount, [`f ${key}`]: freeAtMs });
    return slot;
  }

  async release({ charges, fingerprint, slots }: Reservation): Promise<void> {
    if (slots.length === 0) return;
    await transact(this.tables, () => {
      if (fingerprint !== undefined) {
        if (this.#read(attemptKey(fingerprint)).fields.uses !== 1) return;
        this.#write({ key: attemptKey(fingerprint), fields: {} });
      }
      for (const [index, { key, amount }] of charges.entries()) {
        const meter = this.#read(key);
        const held = meter.fields[`a${slots[index]}`];
        if (held !== undefined)
          this.#write({ ...meter, fields: { ...meter.fields, [`a${slots[index]}`]: Math.max(0, held - amount) } });
      }
    });
  }

  settle(fingerprint: string): Promise<void> {
    return transact(this.tables, () => {
      const attempt = this.#read(attemptKey(fingerprint));
      if (attempt.fields.uses) this.#write({ ...attempt, fields: { ...attempt.fields, settled: 1 } });
    });
  }

  merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void> {
    return transact(this.tables, () => {
      for (const { key, fields, keepUntilMs } of rows) {
        const row = this.#read(key);
        for (const [field, value] of Object.entries(fields)) {
          const held = row.fields[field] ?? 0;
          row.fields[field] = mode === "add" && !field.startsWith("t") ? held + value : Math.max(held, value);
        }
        this.#write({ ...row, keepUntilMs: Math.max(row.keepUntilMs ?? 0, keepUntilMs ?? 0) || undefined });
      }
    });
  }

  async get(key: string): Promise<Record<string, number>> {
    return this.#read(key).fields;
  }

  async getField(keys: readonly string[], field: string): Promise<(number | undefined)[]> {
    return keys.map((key) => this.#read(key).fields[field]);
  }

  async *dump(): AsyncGenerator<CounterRow> {
    for (const { value } of this.tables.counters.getRange()) yield value;
  }
}

/** An earlier attempt's charge pays for this one while it still counts, or once Stripe has done the work. */
function isPaid({ key, amount }: Charge, attempt: Record<string, number>, nowMs: number): boolean {
  const freeAtMs = attempt[`f ${key}`] || Number.POSITIVE_INFINITY;
  return (attempt[`a ${key}`] ?? -1) >= amount && (attempt.settled === 1 || freeAtMs > nowMs);
}
