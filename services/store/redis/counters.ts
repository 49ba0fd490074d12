// Each counter is a hash of numbers at `counter:<key>`. The embedded store has the same rules in TypeScript, and one
// test suite holds both to them.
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
import { type Connection, Script } from "./connection.ts";

const COUNTERS = `
local function counter(key) return prefix..'counter:'..key end
local attempt = ARGV[1] ~= '' and counter('attempt:'..ARGV[1])
`;

/** ARGV: the fingerprint or nothing, then each charge's key, limit, window and amount. */
const RESERVE = new Script(`${COUNTERS}
local due = {}
for i = 2, #ARGV, 4 do
  local key, limit, window, amount = ARGV[i], tonumber(ARGV[i + 1]), tonumber(ARGV[i + 2]), tonumber(ARGV[i + 3])
  local held = attempt and redis.call('HMGET', attempt, 'a '..key, 'f '..key, 'settled') or {}
  local paid = held[1] and tonumber(held[1]) >= amount and (held[3] or held[2] == '0' or tonumber(held[2]) > now)
  if not paid then
    local flat, fields, used = redis.call('HGETALL', counter(key)), {}, 0
    for j = 1, #flat, 2 do fields[flat[j]] = flat[j + 1] end
    for field, value in pairs(fields) do
      if string.sub(field, 1, 1) == 'a' then
        local ends = 'f'..string.sub(field, 2)
        local freeAt = tonumber(fields[ends]) or 0
        if freeAt == 0 or freeAt > now then used = used + value else redis.call('HDEL', counter(key), field, ends) end
      end
    end
    if used + amount > limit then return {0, (i - 2) / 4, now, flat} end
    due[#due + 1] = {key, window, amount}
  end
end
local slots = {}
for i, charge in ipairs(due) do
  local key, window, amount = unpack(charge)
  local freeAt = int(window > 0 and now + window or 0)
  slots[i] = window > 0 and math.floor(now / math.ceil(window / ${METER_SLOTS})) or 0
  redis.call('HINCRBY', counter(key), 'a'..int(slots[i]), int(amount))
  redis.call('HSET', counter(key), 'f'..int(slots[i]), freeAt)
  if window > 0 then redis.call('PEXPIREAT', counter(key), freeAt) end
  if attempt then redis.call('HSET', attempt, 'a '..key, int(amount), 'f '..key, freeAt) end
end
if not attempt then return {1, slots} end
if redis.call('HINCRBY', attempt, 'uses', 1) > 1 then return {1, {}} end
redis.call('PEXPIRE', attempt, ${ATTEMPT_MS})
return {1, slots}
`);

/** ARGV: the fingerprint or nothing, then each charge's key, slot and amount. */
const RELEASE = new Script(`${COUNTERS}
if attempt then
  if redis.call('HGET', attempt, 'uses') ~= '1' then return end
  redis.call('DEL', attempt)
end
for i = 2, #ARGV, 3 do
  local held = tonumber(redis.call('HGET', counter(ARGV[i]), 'a'..ARGV[i + 1]))
  if held then redis.call('HSET', counter(ARGV[i]), 'a'..ARGV[i + 1], int(math.max(0, held - ARGV[i + 2]))) end
end
`);

const SETTLE = new Script(`${COUNTERS}
if redis.call('EXISTS', attempt) == 1 then redis.call('HSET', attempt, 'settled', 1) end
`);

/** ARGV: the mode, then the rows as JSON. */
const MERGE = new Script(`
for _, row in ipairs(cjson.decode(ARGV[2])) do
  local key = prefix..'counter:'..row.key
  local before = row.keepUntilMs and redis.call('PTTL', key)
  for field, value in pairs(row.fields) do
    if ARGV[1] == 'add' and string.sub(field, 1, 1) ~= 't' then redis.call('HINCRBY', key, field, int(value))
    elseif value > (tonumber(redis.call('HGET', key, field)) or -1) then redis.call('HSET', key, field, int(value)) end
  end
  if before then redis.call('PEXPIREAT', key, int(math.max(row.keepUntilMs, now + before))) end
end
`);

/** ARGV: the field, then the keys. */
const GET_FIELD = new Script(`
local values = {}
for i = 2, #ARGV do values[i - 1] = redis.call('HGET', prefix..'counter:'..ARGV[i], ARGV[1]) end
return values
`);

/** ARGV: the cursor. */
const DUMP = new Script(`
local found, rows = redis.call('SCAN', ARGV[1], 'MATCH', prefix..'counter:*', 'COUNT', 500), {}
for i, key in ipairs(found[2]) do
  local ttl = redis.call('PTTL', key)
  rows[i] = {string.sub(key, #prefix + 9), ttl > 0 and now + ttl or 0, redis.call('HGETALL', key)}
end
return {found[1], rows}
`);

function numbersIn(flat: string[]): Record<string, number> {
  return Object.fromEntries(
    flat.flatMap((field, index) => (index % 2 === 0 ? [[field, Number(flat[index + 1])]] : [])),
  );
}

export class RedisCounters implements CounterStore {
  constructor(private readonly connection: Connection) {}

  async reserve(charges: readonly Charge[], fingerprint?: string): Promise<Reservation | Shortfall> {
    const args = charges.flatMap(({ key, limit, windowMs, amount }) => [key, limit, windowMs, amount]);
    const reply = await this.connection.script<[1, number[]] | [0, number, number, string[]]>(RESERVE, [
      fingerprint ?? "",
      ...args,
    ]);
    if (reply[0] === 1) return { charges, fingerprint, slots: reply[1] };
    const [, index, nowMs, flat] = reply;
    const { amount, limit } = charges[index] as Charge;
    const slots = liveSlots(numbersIn(flat), nowMs);
    return { index, used: totalOf(slots), fitsInMs: timeToFree(slots, totalOf(slots) + amount - limit, nowMs) };
  }

  async release({ charges, fingerprint, slots }: Reservation): Promise<void> {
    if (slots.length === 0) return;
    await this.connection.script(RELEASE, [
      fingerprint ?? "",
      ...charges.flatMap(({ key, amount }, index) => [key, slots[index] as number, amount]),
    ]);
  }

  async settle(fingerprint: string): Promise<void> {
    await this.connection.script(SETTLE, [fingerprint]);
  }

  async merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void> {
    await this.connection.script(MERGE, [mode, JSON.stringify(rows)]);
  }

  async get(key: string): Promise<Record<string, number>> {
    const fields = await this.connection.run((client) => client.hgetall(`${this.connection.prefix}counter:${key}`));
    return numbersIn(Object.entries(fields).flat());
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
}
