import { setTimeout as sleep } from "node:timers/promises";
import { type Calendar, periodAt } from "../../core/calendar.ts";
import type { PaymentStep } from "../../core/money/payments.ts";
import type { Charge } from "../../core/policy/meters.ts";
import { shortEpoch, withoutNotes } from "../counters/join.ts";
import { liveSlots, timeToFree, totalAmount } from "../counters/meter.ts";
import { amountDue, hasPayment, namePayments, paymentKey, paymentName, withoutPayments } from "../counters/payment.ts";
import { FailureLog } from "../failure-log.ts";
import {
  ATTEMPT_MS,
  type CounterRow,
  type CounterStore,
  type Reservation,
  type ReserveOptions,
  type Shortfall,
  WAS_HELD,
} from "../ports/counters.ts";
import { type Connection, TIMEOUT_MS } from "./connection.ts";
import { parseFields } from "./known-meters.ts";
import { InDoubt, Receipts } from "./receipts.ts";
import type { Recovery } from "./recovery.ts";
import { RetryQueue } from "./retry-queue.ts";
import { loadScript, type Script } from "./script.ts";

const ADD = loadScript("counters/add");
const DUMP = loadScript("counters/dump");
const END_STEP = loadScript("counters/end-step");
const GET_FIELD = loadScript("counters/get-field");
const JOIN = loadScript("counters/join");
const KEYS = loadScript("counters/keys");
const RELEASE = loadScript("counters/release");
const RESERVE = loadScript("counters/reserve");
const SETTLE = loadScript("counters/settle");

const CLOSE_POLL_MS = 50;

type ReserveReply =
  [1, receipt: string, meters: string[]] | [0, index: number, nowMs: number, meter: string, due: string] | [2];

/** Lua knows no time zones, and Redis's clock decides. So it gets the bounds of this period and of its neighbours. */
function periodBounds(calendar: Calendar): string {
  const { startMs, endMs } = periodAt(calendar, Date.now());
  return [periodAt(calendar, startMs - 1).startMs, startMs, endMs, periodAt(calendar, endMs).endMs].join(" ");
}

function chargeArgs(charge: Charge): (string | number)[] {
  const { key, limit, windowMs, amount, adjustable, calendar, keepUntilMs = "" } = charge;
  const bounds = calendar ? periodBounds(calendar) : "";
  return [key, limit, windowMs, amount, adjustable ? 1 : 0, bounds, keepUntilMs, paymentName(charge)];
}

function parseReceipt(charges: readonly Charge[], fingerprint: string | undefined, receipt: string): Reservation {
  const [origin = "", turn, ...slots] = receipt.split(" ");
  return { charges, fingerprint, slots, turn: Number(turn), origin };
}

export class RedisCounters implements CounterStore {
  readonly #receipts: Receipts;
  readonly #retries: RetryQueue;

  constructor(
    private readonly connection: Connection,
    private readonly recovery: Recovery,
    log: (message: string) => void,
  ) {
    this.#retries = new RetryQueue(new FailureLog(log, "retrying writes to budgets and usage"));
    this.#receipts = new Receipts(connection, (moved) => recovery.epoch(moved));
  }

  async reserve(
    given: readonly Charge[],
    givenFingerprint?: string,
    { evenIfFull = false, unlessHeld = "", readMsAgo = 0 }: ReserveOptions = {},
  ): Promise<Reservation | Shortfall> {
    const { charges, fingerprint } = namePayments(given, givenFingerprint);
    const head = [fingerprint ?? "", Number(evenIfFull), unlessHeld, readMsAgo];
    const args = charges.flatMap(chargeArgs);
    const reply = await this.#receipts.write<ReserveReply>(RESERVE, [...head, ...args]).catch((error) => {
      // The caller will send nothing, so release whatever Redis has charged.
      if (error instanceof InDoubt)
        this.#retries.add(async () => {
          const receipt = await error.outcome();
          if (receipt) await this.release(parseReceipt(charges, fingerprint, receipt));
        });
      throw error;
    });
    if (reply[0] === 1) {
      for (const [index, text] of reply[2].entries()) this.recovery.meters.saw(charges[index] as Charge, text);
      return parseReceipt(charges, fingerprint, reply[1]);
    }
    if (reply[0] === 2) return WAS_HELD;
    const [, index, nowMs, text, due] = reply;
    const charge = charges[index] as Charge;
    this.recovery.meters.saw(charge, text);
    const slots = liveSlots(parseFields(text.split(" ")), nowMs, charge);
    const used = totalAmount(slots);
    const shortfall = { index, used, fitsInMs: timeToFree(slots, used + Number(due) - charge.limit, nowMs) };
    return charge.payment ? { ...shortfall, due: Number(due) } : shortfall;
  }

  async release(reservation: Reservation): Promise<void> {
    if (hasPayment(reservation)) await this.endStep(reservation, { outcome: "unused" });
    const rest = withoutPayments(reservation);
    if (!rest) return;
    const { charges, fingerprint, slots, turn, origin } = rest;
    const own = charges.flatMap(({ key, amount }, index) => (slots[index] ? [key, slots[index], amount] : []));
    await this.#giveBack(RELEASE, [fingerprint ?? "", turn, origin, ...own]);
  }

  endStep({ charges, slots, origin }: Reservation, { outcome, id, keepMs = ATTEMPT_MS }: PaymentStep): Promise<void> {
    const own = charges.flatMap(({ key, payment }, index) =>
      payment ? [key, slots[index] as string, paymentName({ key, payment }), paymentName({ key, payment: id })] : [],
    );
    return this.#giveBack(END_STEP, [origin, outcome, keepMs, ...own]);
  }

  async due(charge: Charge): Promise<number> {
    if (!charge.payment) return charge.amount;
    const key = paymentKey(shortEpoch(await this.recovery.epoch(false)), paymentName(charge));
    return amountDue(await this.#readHash(key), charge.amount);
  }

  async #readHash(key: string): Promise<Record<string, number>> {
    const fields = await this.connection.run((client) => client.hgetall(this.connection.prefix + key));
    return parseFields(Object.entries(fields).flat());
  }

  /** Runs a script that returns the meters that it changed, now or as soon as Redis answers again. */
  async #giveBack(script: Script, args: readonly (string | number)[]): Promise<void> {
    const send = (): Promise<void> =>
      this.#exactlyOnce(async () => {
        const changed = await this.#receipts.write<[string, string][]>(script, args);
        for (const [key, text] of changed) this.recovery.meters.update(key, text);
      });
    await send().catch(() => this.#retries.add(send));
  }

  /** Fails only if the write was surely not applied. One that is in doubt is repeated if it turns out to be lost. */
  async #exactlyOnce(write: () => Promise<unknown>): Promise<void> {
    try {
      await write();
    } catch (error) {
      if (!(error instanceof InDoubt)) throw error;
      this.#retries.add(async () => (await error.outcome()) === null && this.#exactlyOnce(write));
    }
  }

  async settle(fingerprint: string): Promise<void> {
    await this.connection.script(SETTLE, [fingerprint]);
  }

  async merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void> {
    const args = [JSON.stringify(rows)];
    if (mode === "max") return void (await this.connection.script(JOIN, args));
    // While retries are pending, new counts stay with the caller, whose buffer is bounded.
    await this.#retries.finish();
    await this.#exactlyOnce(() => this.#receipts.write(ADD, args));
  }

  async get(key: string): Promise<Record<string, number>> {
    return withoutNotes(await this.#readHash(`counter:${key}`));
  }

  async getField(keys: readonly string[], field: string): Promise<(number | undefined)[]> {
    const values = await this.connection.script<(string | null)[]>(GET_FIELD, [field, ...keys]);
    return values.map((value) => (value === null ? undefined : Number(value)));
  }

  async *dump(): AsyncGenerator<CounterRow> {
    const { connection } = this;
    for await (const rows of connection.scan<[string, number, string[]][]>((cursor) =>
      connection.script(DUMP, [cursor]),
    ))
      for (const [key, keepUntilMs, flat] of rows)
        yield { key, fields: parseFields(flat), keepUntilMs: keepUntilMs || undefined };
  }

  async removeWhere(prefix: string, test: (key: string) => boolean): Promise<void> {
    const { connection } = this;
    for await (const keys of connection.scan<string[]>((cursor) => connection.script(KEYS, [cursor, prefix]))) {
      const matching = keys.filter(test).map((key) => `${connection.prefix}counter:${key}`);
      if (matching.length > 0) await connection.run((client) => client.del(matching));
    }
  }

  /** Retries the pending writes for a short while, and returns how many are left. */
  async close(): Promise<number> {
    for (const endMs = performance.now() + TIMEOUT_MS; this.#retries.size > 0 && performance.now() < endMs; )
      await this.#retries.finish().catch(() => sleep(CLOSE_POLL_MS));
    this.#retries.stop();
    return this.#retries.size;
  }
}
