import { setTimeout as sleep } from "node:timers/promises";
import type { Charge } from "../../core/money/meters.ts";
import { withoutNotes } from "../counters/join.ts";
import { liveSlots, timeToFree, totalOf } from "../counters/meter.ts";
import { FailureLog } from "../failure-log.ts";
import type { CounterRow, CounterStore, Reservation, Shortfall } from "../ports/counters.ts";
import { Backlog } from "./backlog.ts";
import { type Connection, TIMEOUT_MS } from "./connection.ts";
import { numbersIn } from "./known-meters.ts";
import { InDoubt, Receipts } from "./receipts.ts";
import type { Recovery } from "./recovery.ts";
import { loadScript } from "./script.ts";

const ADD = loadScript("counters/add");
const DUMP = loadScript("counters/dump");
const GET_FIELD = loadScript("counters/get-field");
const JOIN = loadScript("counters/join");
const KEYS = loadScript("counters/keys");
const RELEASE = loadScript("counters/release");
const RESERVE = loadScript("counters/reserve");
const SETTLE = loadScript("counters/settle");

const CLOSE_POLL_MS = 50;

type ReserveReply = [1, receipt: string, meters: string[]] | [0, index: number, nowMs: number, meter: string];

function parseReceipt(charges: readonly Charge[], fingerprint: string | undefined, receipt: string): Reservation {
  const [origin = "", turn, ...slots] = receipt.split(" ");
  return { charges, fingerprint, slots, turn: Number(turn), origin };
}

export class RedisCounters implements CounterStore {
  readonly #receipts: Receipts;
  readonly #backlog: Backlog;

  constructor(
    private readonly connection: Connection,
    private readonly recovery: Recovery,
    log: (message: string) => void,
  ) {
    this.#backlog = new Backlog(new FailureLog(log, "retrying writes to budgets and usage"));
    this.#receipts = new Receipts(connection, (moved) => recovery.epoch(moved));
  }

  async reserve(
    charges: readonly Charge[],
    fingerprint?: string,
    { evenIfFull = false } = {},
  ): Promise<Reservation | Shortfall> {
    const head = [fingerprint ?? "", Number(evenIfFull)];
    const args = charges.flatMap((each) => [each.key, each.limit, each.windowMs, each.amount, each.adjustable ? 1 : 0]);
    const reply = await this.#receipts.write<ReserveReply>(RESERVE, [...head, ...args]).catch((error) => {
      // The caller will send nothing, so whatever Redis has charged goes back.
      if (error instanceof InDoubt)
        this.#backlog.add(async () => {
          const receipt = await error.outcome();
          if (receipt) await this.release(parseReceipt(charges, fingerprint, receipt));
        });
      throw error;
    });
    if (reply[0] === 1) {
      for (const [index, text] of reply[2].entries()) this.recovery.meters.saw(charges[index] as Charge, text);
      return parseReceipt(charges, fingerprint, reply[1]);
    }
    const [, index, nowMs, text] = reply;
    const charge = charges[index] as Charge;
    this.recovery.meters.saw(charge, text);
    const slots = liveSlots(numbersIn(text.split(" ")), nowMs, charge.windowMs);
    const used = totalOf(slots);
    return { index, used, fitsInMs: timeToFree(slots, used + charge.amount - charge.limit, nowMs) };
  }

  async release({ charges, fingerprint, slots, turn, origin }: Reservation): Promise<void> {
    const own = charges.flatMap(({ key, amount }, index) => (slots[index] ? [key, slots[index], amount] : []));
    const args = [fingerprint ?? "", turn, origin, ...own];
    const send = (): Promise<void> =>
      this.#exactlyOnce(async () => {
        const changed = await this.#receipts.write<[string, string][]>(RELEASE, args);
        for (const [key, text] of changed) this.recovery.meters.update(key, text);
      });
    await send().catch(() => this.#backlog.add(send));
  }

  /** Fails only if the write was surely not applied. One that is in doubt is made again if it turns out lost. */
  async #exactlyOnce(write: () => Promise<unknown>): Promise<void> {
    try {
      await write();
    } catch (error) {
      if (!(error instanceof InDoubt)) throw error;
      this.#backlog.add(async () => (await error.outcome()) === null && this.#exactlyOnce(write));
    }
  }

  async settle(fingerprint: string): Promise<void> {
    await this.connection.script(SETTLE, [fingerprint]);
  }

  async merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void> {
    const args = [JSON.stringify(rows)];
    if (mode === "max") return void (await this.connection.script(JOIN, args));
    // So that counts wait with the caller, which bounds them.
    await this.#backlog.finish();
    await this.#exactlyOnce(() => this.#receipts.write(ADD, args));
  }

  async get(key: string): Promise<Record<string, number>> {
    const fields = await this.connection.run((client) => client.hgetall(`${this.connection.prefix}counter:${key}`));
    return withoutNotes(numbersIn(Object.entries(fields).flat()));
  }

  async getField(keys: readonly string[], field: string): Promise<(number | undefined)[]> {
    const values = await this.connection.script<(string | null)[]>(GET_FIELD, [field, ...keys]);
    return values.map((value) => (value === null ? undefined : Number(value)));
  }

  async *dump(): AsyncGenerator<CounterRow> {
    let cursor = "0";
    do {
      const [next, rows] = await this.connection.script<[string, [string, number, string[]][]]>(DUMP, [cursor]);
      for (const [key, keepUntilMs, flat] of rows)
        yield { key, fields: numbersIn(flat), keepUntilMs: keepUntilMs || undefined };
      cursor = next;
    } while (cursor !== "0");
  }

  async removeWhere(prefix: string, test: (key: string) => boolean): Promise<void> {
    let cursor = "0";
    do {
      const [next, keys] = await this.connection.script<[string, string[]]>(KEYS, [cursor, prefix]);
      const doomed = keys.filter(test).map((key) => `${this.connection.prefix}counter:${key}`);
      if (doomed.length > 0) await this.connection.run((client) => client.del(doomed));
      cursor = next;
    } while (cursor !== "0");
  }

  /** Gives the writes that wait a last chance, and returns how many are left. */
  async close(): Promise<number> {
    for (const endMs = performance.now() + TIMEOUT_MS; this.#backlog.size > 0 && performance.now() < endMs; )
      await this.#backlog.finish().catch(() => sleep(CLOSE_POLL_MS));
    this.#backlog.stop();
    return this.#backlog.size;
  }
}
