import { setImmediate } from "node:timers/promises";
import type { PaymentStep } from "../../core/money/payments.ts";
import { type Charge, splitPart } from "../../core/policy/meters.ts";
import { DAY_MS } from "../../core/time.ts";
import { addedNote, givenBackNote, join, shortEpoch, withoutNotes } from "../counters/join.ts";
import { freeTime, keepTime, liveSlots, parseSlots, slotNumber, timeToFree, totalAmount } from "../counters/meter.ts";
import {
  amountDue,
  beginStep,
  endStep,
  handOver,
  hasPayment,
  namePayments,
  PAYMENT_PREFIX,
  paymentKey,
  paymentName,
  withoutPayments,
} from "../counters/payment.ts";
import { rank } from "../counters/ranking.ts";
import { PRUNE_BATCH } from "../ports/batches.ts";
import {
  ATTEMPT_MS,
  ATTEMPT_PREFIX,
  type CounterRow,
  type CounterStore,
  METER_SLOTS,
  type Reservation,
  type ReserveOptions,
  type Shortfall,
  WAS_HELD,
} from "../ports/counters.ts";
import { LAST, type Tables, transact, transactWithBackoff } from "./tables.ts";

const attemptKey = (fingerprint: string): string => ATTEMPT_PREFIX + fingerprint;

export class EmbeddedCounters implements CounterStore {
  constructor(
    private readonly tables: Tables,
    private readonly clock: () => number,
  ) {}

  get #origin(): string {
    return shortEpoch(this.tables.meta.get("epoch") as string);
  }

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

  #readPayment(charge: Pick<Charge, "key" | "payment">): CounterRow {
    return this.#read(paymentKey(this.#origin, paymentName(charge)));
  }

  reserve(
    given: readonly Charge[],
    givenFingerprint?: string,
    { unlessHeld, readMsAgo = 0 }: ReserveOptions = {},
  ): Promise<Reservation | Shortfall> {
    const { charges, fingerprint } = namePayments(given, givenFingerprint);
    const readAtMs = this.clock() - readMsAgo;
    return transactWithBackoff(this.tables, () => {
      if (unlessHeld && this.tables.approvals.doesExist(["mark", unlessHeld])) return WAS_HELD;
      const [nowMs, origin] = [this.clock(), this.#origin];
      const attempt = fingerprint === undefined ? undefined : this.#read(attemptKey(fingerprint));
      const due = charges.map((charge) => {
        if (!charge.payment) return attempt && isPaid(charge, attempt.fields, nowMs, origin) ? undefined : charge;
        const amount = amountDue(this.#readPayment(charge).fields, charge.amount, readAtMs);
        return amount > 0 ? { ...charge, amount } : undefined;
      });
      for (const [index, charge] of due.entries()) {
        if (!charge) continue;
        const slots = liveSlots(this.#read(charge.key).fields, nowMs, charge);
        const excess = totalAmount(slots) + charge.amount - charge.limit;
        if (excess <= 0) continue;
        if (charge.adjustable) this.#keepLonger(charge, nowMs);
        const shortfall = { index, used: totalAmount(slots), fitsInMs: timeToFree(slots, excess, nowMs) };
        return charge.payment ? { ...shortfall, due: charge.amount } : shortfall;
      }
      const slots = charges.map((charge, index) => {
        const owed = due[index];
        const slot = owed ? this.#charge(owed, nowMs, charge.payment ? undefined : attempt) : "";
        return charge.payment ? this.#beginStep(charge, slot, owed?.amount ?? 0, nowMs) : slot;
      });
      if (!attempt) return { charges, fingerprint, slots, turn: 1, origin };
      const turn = (attempt.fields.uses ?? 0) + 1;
      attempt.fields.uses = turn;
      this.#write(turn === 1 ? { ...attempt, keepUntilMs: nowMs + ATTEMPT_MS } : attempt);
      return { charges, fingerprint, slots, turn, origin };
    });
  }

  #beginStep(charge: Charge, slot: string, amount: number, nowMs: number): string {
    const row = this.#readPayment(charge);
    const turn = beginStep(row.fields, slot, amount, nowMs);
    this.#write({ keepUntilMs: nowMs + ATTEMPT_MS, ...row });
    return String(turn);
  }

  endStep({ charges, slots, origin }: Reservation, step: PaymentStep): Promise<void> {
    return transact(this.tables, () => {
      const nowMs = this.clock();
      for (const [index, { key, payment }] of charges.entries()) {
        const used = payment && origin === this.#origin ? this.#readPayment({ key, payment }) : undefined;
        if (!used?.fields[`u${slots[index]}`]) continue;
        for (const [slot, amount] of endStep(used.fields, Number(slots[index]), step, nowMs))
          this.#giveBack(key, slot, amount);
        const named = step.id === payment ? used : step.id && this.#readPayment({ key, payment: step.id });
        if (named && named !== used) handOver(used.fields, named.fields, step);
        this.#write(used);
        if (named) this.#write({ ...named, keepUntilMs: nowMs + (step.keepMs ?? ATTEMPT_MS) });
      }
    });
  }

  async due(charge: Charge): Promise<number> {
    return charge.payment ? amountDue(this.#readPayment(charge).fields, charge.amount) : charge.amount;
  }

  /** Its window may have grown since it was last charged. It writes rarely, however many are refused. */
  #keepLonger(charge: Charge, nowMs: number): void {
    const [row, keepUntilMs] = [this.#read(charge.key), keepTime(charge, nowMs)];
    const slackMs = splitPart(charge.key)[1] === undefined ? DAY_MS : charge.windowMs / METER_SLOTS;
    if (row.keepUntilMs && (keepUntilMs ?? Number.POSITIVE_INFINITY) > row.keepUntilMs + slackMs)
      this.#write({ ...row, keepUntilMs });
  }

  #charge(charge: Charge, nowMs: number, attempt: CounterRow | undefined): string {
    const { key, windowMs, adjustable, amount } = charge;
    const slot = `${slotNumber(charge, nowMs)}.${this.#origin}`;
    const [freeAtMs, keepUntilMs] = [freeTime(charge, nowMs), keepTime(charge, nowMs)];
    const { fields } = this.#read(key);
    for (const old of parseSlots(fields, charge))
      if (old.freeAtMs > 0 && old.freeAtMs <= nowMs)
        for (const kind of ["a", "f", "c", givenBackNote("a")]) delete fields[kind + old.slot];
    Object.assign(fields, { [`a${slot}`]: (fields[`a${slot}`] ?? 0) + amount, [`f${slot}`]: freeAtMs });
    if (adjustable) fields[`c${slot}`] = nowMs;
    this.#write({ key, fields, keepUntilMs });
    const [ranking, part] = splitPart(key);
    if (part !== undefined) {
      const row = this.#read(ranking);
      rank(row.fields, { part, used: totalAmount(liveSlots(fields, nowMs, charge)) }, freeAtMs, nowMs);
      this.#write({ ...row, keepUntilMs });
    }
    const chargedIn = Number.parseInt(this.#origin, 16);
    if (attempt)
      Object.assign(attempt.fields, {
        [`a ${key}`]: amount,
        [`f ${key}`]: windowMs && nowMs + windowMs,
        [`o ${key}`]: chargedIn,
      });
    return slot;
  }

  async release(reservation: Reservation): Promise<void> {
    if (hasPayment(reservation)) await this.endStep(reservation, { outcome: "unused" });
    const rest = withoutPayments(reservation);
    if (!rest) return;
    const { charges, fingerprint, slots, turn } = rest;
    const own = charges.flatMap(({ key, amount }, index) =>
      slots[index] ? [{ key, amount, slot: slots[index] }] : [],
    );
    return transact(this.tables, () => {
      if (fingerprint === undefined) {
        for (const { key, slot, amount } of own) this.#giveBack(key, slot, amount);
        return;
      }
      const attempt = this.#read(attemptKey(fingerprint));
      const { fields } = attempt;
      if (!fields.uses || fields.uses < turn) return;
      fields[`x${turn}`] = 1;
      for (const { key, slot, amount } of own) fields[`c${turn} ${slot} ${key}`] = amount;
      for (; fields[`x${fields.uses}`]; fields.uses--) {
        delete fields[`x${fields.uses}`];
        for (const [field, amount] of Object.entries(fields)) {
          const [, fieldTurn, slot = "", key = ""] = /^c(\d+) (\S+) (.*)/.exec(field) ?? [];
          if (Number(fieldTurn) !== fields.uses) continue;
          this.#giveBack(key, slot, amount);
          for (const each of [field, `a ${key}`, `f ${key}`, `o ${key}`]) delete fields[each];
        }
      }
      this.#write(attempt);
    });
  }

  #giveBack(key: string, slot: string, amount: number): void {
    const meter = this.#read(key);
    const [current, note] = [meter.fields[`a${slot}`], givenBackNote(`a${slot}`)];
    if (current === undefined) return;
    meter.fields[`a${slot}`] = Math.max(0, current - amount);
    meter.fields[note] = Math.min((meter.fields[note] ?? 0) + Math.min(amount, current), Number.MAX_SAFE_INTEGER);
    this.#write(meter);
    const [ranking, part] = splitPart(key);
    const row = part === undefined ? undefined : this.#read(ranking);
    const used = row?.fields[`u${part}`];
    if (row && used) this.#write({ ...row, fields: { ...row.fields, [`u${part}`]: Math.max(0, used - amount) } });
  }

  settle(fingerprint: string): Promise<void> {
    return transact(this.tables, () => {
      const attempt = this.#read(attemptKey(fingerprint));
      if (attempt.fields.uses) this.#write({ ...attempt, fields: { ...attempt.fields, settled: 1 } });
    });
  }

  merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void> {
    return (mode === "add" ? transactWithBackoff : transact)(this.tables, () => {
      for (const { key, fields, keepUntilMs } of rows) {
        const row = this.#read(key);
        if (mode === "max" && key.startsWith(ATTEMPT_PREFIX) && "uses" in row.fields) {
          this.#write({ ...row, fields: withoutDisputedCharges(row.fields, fields) });
          continue;
        }
        if (mode === "add") addFields(row.fields, fields, this.#origin);
        else row.fields = join(row.fields, fields);
        this.#write({ ...row, keepUntilMs: Math.max(row.keepUntilMs ?? 0, keepUntilMs ?? 0) || undefined });
      }
    });
  }

  async get(key: string): Promise<Record<string, number>> {
    return withoutNotes(this.#read(key).fields);
  }

  async getField(keys: readonly string[], field: string): Promise<(number | undefined)[]> {
    return keys.map((key) => this.#read(key).fields[field]);
  }

  async *dump(): AsyncGenerator<CounterRow> {
    for (const { value } of this.tables.counters.getRange()) if (!value.key.startsWith(PAYMENT_PREFIX)) yield value;
  }

  /** A role may have a counter for each of a million customers, so requests get their turn between pages. */
  async removeWhere(prefix: string, test: (key: string) => boolean): Promise<void> {
    const range = { end: prefix + LAST, limit: PRUNE_BATCH };
    let page = [...this.tables.counters.getKeys({ ...range, start: prefix })];
    while (page.length > 0) {
      const matching = page.filter(test);
      if (matching.length === 0) await setImmediate();
      else
        await transact(this.tables, () => {
          for (const key of matching) this.#write({ key, fields: {} });
        });
      page = [...this.tables.counters.getKeys({ ...range, start: page.at(-1), exclusiveStart: true })];
    }
  }
}

function addFields(current: Record<string, number>, fields: Record<string, number>, origin: string): void {
  for (const [field, value] of Object.entries(fields))
    if (field.startsWith("t")) current[field] = Math.max(current[field] ?? 0, value);
    else for (const each of [field, addedNote(origin, field)]) current[each] = (current[each] ?? 0) + value;
}

/** An earlier attempt's charge pays for this one while it is sure to count still, or once Stripe has done the work. */
function isPaid({ key, amount }: Charge, attempt: Record<string, number>, nowMs: number, origin: string): boolean {
  if ((attempt[`a ${key}`] ?? -1) < amount) return false;
  const [freeAtMs, chargedIn] = [attempt[`f ${key}`] || Number.POSITIVE_INFINITY, attempt[`o ${key}`]];
  const isFromThisEpoch = chargedIn === undefined || chargedIn === Number.parseInt(origin, 16);
  return attempt.settled === 1 || (freeAtMs > nowMs && isFromThisEpoch);
}

function withoutDisputedCharges(ours: Record<string, number>, theirs: Record<string, number>): Record<string, number> {
  if (ours.settled) return ours;
  return Object.fromEntries(Object.entries(ours).filter(([field]) => !field.startsWith("a ") || field in theirs));
}
