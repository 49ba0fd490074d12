// Each counter is a hash of numbers at `counter:<key>`; `meter.ts` and `join.ts` give their fields. The embedded store
// has the same rules in TypeScript, and one test suite holds both to them.
import { ADJUSTABLE_KEEP_MS } from "../counters/meter.ts";
import { ATTEMPT_MS, ATTEMPT_PREFIX, METER_SLOTS } from "../ports/counters.ts";
import { Script } from "./connection.ts";
import { REMEMBER_OVER_MS } from "./known-meters.ts";
import { onceScript } from "./receipts.ts";

const COUNTERS = `
local function counter(key) return prefix..'counter:'..key end
local function fieldsOf(key)
  local flat, fields = redis.call('HGETALL', key), {}
  for i = 1, #flat, 2 do fields[flat[i]] = tonumber(flat[i + 1]) end
  return fields
end
local function textOf(key) return table.concat(redis.call('HGETALL', counter(key)), ' ') end
`;

/** args: the fingerprint or nothing, 1 to ignore `maxmemory`, then each charge's key, limit, window, amount, and 1 if it is adjustable. */
export const RESERVE = onceScript(`${COUNTERS}
if args[2] == '1' then redis.call('HDEL', prefix..'meta', 'nothing') end
local attempt = args[1] ~= '' and counter('${ATTEMPT_PREFIX}'..args[1])
local due, slots, meters = {}, {}, {}
local function keep(key, window, adjustable)
  if window > 0 then
    redis.call('PEXPIREAT', counter(key), int(now + math.max(window, adjustable and ${ADJUSTABLE_KEEP_MS} or 0)))
  elseif adjustable then
    redis.call('PERSIST', counter(key))
  end
end
local function isOfThisEpoch(chargedIn)
  if chargedIn then return tonumber(chargedIn) == tonumber(origin, 16) end
  -- Release 2 records no epoch, so go by when the first attempt was made.
  local firstAt = now + redis.call('PTTL', attempt) - ${ATTEMPT_MS}
  return firstAt >= (tonumber(redis.call('HGET', prefix..'meta', 'started')) or 0)
end
local function isPaid(key, amount)
  local paid, freeAt, chargedIn, settled = unpack(redis.call('HMGET', attempt, 'a '..key, 'f '..key, 'o '..key, 'settled'))
  if not paid or tonumber(paid) < amount then return false end
  return settled or ((freeAt == '0' or tonumber(freeAt) > now) and isOfThisEpoch(chargedIn))
end
for i = 3, #args, 5 do
  local key, limit, window, amount = args[i], tonumber(args[i + 1]), tonumber(args[i + 2]), tonumber(args[i + 3])
  slots[#slots + 1], meters[#meters + 1] = '', ''
  if not (attempt and isPaid(key, amount)) then
    local fields, used = fieldsOf(counter(key)), 0
    for field, value in pairs(fields) do
      local kind = string.sub(field, 1, 1)
      if kind == 'a' then
        local ends, charged = 'f'..string.sub(field, 2), 'c'..string.sub(field, 2)
        local freeAt = fields[charged] and (window > 0 and fields[charged] + window or 0) or fields[ends] or 0
        if freeAt == 0 or freeAt > now then used = used + value else redis.call('HDEL', counter(key), field, ends, charged) end
      elseif kind == '-' and not fields[string.sub(field, 3)] then redis.call('HDEL', counter(key), field) end
    end
    if used + amount > limit then
      -- Its window may have grown since it was last charged.
      if args[i + 4] == '1' then keep(key, window, true) end
      return {0, #slots - 1, now, textOf(key)}
    end
    due[#due + 1] = {#slots, key, window, amount, args[i + 4] == '1'}
  end
end
for _, charge in ipairs(due) do
  local i, key, window, amount, adjustable = unpack(charge)
  local freeAt = int(window > 0 and now + window or 0)
  slots[i] = int(window > 0 and math.floor(now / math.ceil(window / ${METER_SLOTS})) or 0)..'.'..origin
  redis.call('HINCRBY', counter(key), 'a'..slots[i], int(amount))
  redis.call('HSET', counter(key), 'f'..slots[i], freeAt)
  if adjustable then redis.call('HSET', counter(key), 'c'..slots[i], int(now)) end
  keep(key, window, adjustable)
  if attempt then redis.call('HSET', attempt, 'a '..key, int(amount), 'f '..key, freeAt, 'o '..key, int(tonumber(origin, 16))) end
  if window == 0 or window > ${REMEMBER_OVER_MS} then meters[i] = textOf(key) end
end
local turn = attempt and redis.call('HINCRBY', attempt, 'uses', 1) or 1
if attempt and turn == 1 then redis.call('PEXPIRE', attempt, ${ATTEMPT_MS}) end
local receipt = origin..' '..turn..' '..table.concat(slots, ' ')
return {1, receipt, meters}, receipt
`);

/** args: the fingerprint or nothing, the turn, the origin, then each charge's key, slot and amount. Gives the meters that changed. */
export const RELEASE = onceScript(`${COUNTERS}
local attempt, changed = args[1] ~= '' and counter('${ATTEMPT_PREFIX}'..args[1]), {}
if args[3] ~= origin then return changed end
local function giveBack(key, slot, amount)
  local held, back = unpack(redis.call('HMGET', counter(key), 'a'..slot, '-|a'..slot))
  if not held then return end
  amount = math.min(amount, held)
  redis.call('HSET', counter(key), 'a'..slot, int(held - amount),
    '-|a'..slot, int(math.min((back or 0) + amount, ${Number.MAX_SAFE_INTEGER})))
  changed[#changed + 1] = {key, textOf(key)}
end
if not attempt then
  for i = 4, #args, 3 do giveBack(args[i], args[i + 1], args[i + 2]) end
  return changed, ''
end
local uses = tonumber(redis.call('HGET', attempt, 'uses')) or 0
if uses < tonumber(args[2]) then return changed end
redis.call('HSET', attempt, 'x'..args[2], 1)
for i = 4, #args, 3 do redis.call('HSET', attempt, 'c'..args[2]..' '..args[i + 1]..' '..args[i], args[i + 2]) end
while redis.call('HDEL', attempt, 'x'..uses) == 1 do
  for field, amount in pairs(fieldsOf(attempt)) do
    local slot, key = string.match(field, '^c'..uses..' (%S+) (.*)')
    if slot then
      giveBack(key, slot, amount)
      redis.call('HDEL', attempt, field, 'a '..key, 'f '..key, 'o '..key)
    end
  end
  uses = redis.call('HINCRBY', attempt, 'uses', -1)
end
return changed, ''
`);

/** ARGV: the fingerprint. */
export const SETTLE = new Script(`
local attempt = prefix..'counter:${ATTEMPT_PREFIX}'..ARGV[1]
if (tonumber(redis.call('HGET', attempt, 'uses')) or 0) > 0 then redis.call('HSET', attempt, 'settled', 1) end
`);

const KEEP = `
local function keep(key, row, ttl)
  if row.keepUntilMs then redis.call('PEXPIREAT', key, int(math.max(row.keepUntilMs, now + ttl))) end
end
`;

/** args: the rows as JSON. */
export const ADD = onceScript(`${COUNTERS}${KEEP}
for _, row in ipairs(cjson.decode(args[1])) do
  local key = counter(row.key)
  local ttl = row.keepUntilMs and redis.call('PTTL', key)
  for field, value in pairs(row.fields) do
    if string.sub(field, 1, 1) ~= 't' then
      redis.call('HINCRBY', key, field, int(value))
      redis.call('HINCRBY', key, '+'..origin..'|'..string.gsub(field, ' ', '|'), int(value))
    elseif value > (tonumber(redis.call('HGET', key, field)) or -1) then redis.call('HSET', key, field, int(value)) end
  end
  keep(key, row, ttl)
end
return 1, ''
`);

/** ARGV: the rows as JSON. Gives the number of rows in which an amount that still counts was raised. */
export const JOIN = new Script(`${COUNTERS}${KEEP}
local function newsFor(copy, other)
  local news = {}
  for note, value in pairs(other) do
    local sign, subject = string.match(note, '^([+-])[^|]*|(.*)')
    if sign then
      subject = string.gsub(subject, '|', ' ')
      news[subject] = (news[subject] or 0) + math.max(0, value - (copy[note] or 0)) * (sign == '+' and 1 or -1)
    end
  end
  return news
end
local raised = 0
for _, row in ipairs(cjson.decode(ARGV[1])) do
  local key, theirs, rose = counter(row.key), row.fields, 0
  local ours, ttl = fieldsOf(key), redis.call('PTTL', key)
  if not (ours.uses and string.find(row.key, '^${ATTEMPT_PREFIX}')) then
    local forUs, forThem = newsFor(ours, theirs), newsFor(theirs, ours)
    for field, value in pairs(theirs) do
      local joined = math.max((ours[field] or 0) + (forUs[field] or 0), value + (forThem[field] or 0))
      if joined ~= ours[field] then redis.call('HSET', key, field, int(joined)) end
      local freeAt = string.sub(field, 1, 1) == 'a' and theirs['f'..string.sub(field, 2)]
      if freeAt and (freeAt == 0 or freeAt > now) and joined > (ours[field] or 0) then rose = 1 end
    end
    keep(key, row, ttl)
  elseif not ours.settled then
    for field in pairs(ours) do
      if string.find(field, '^a ') and not theirs[field] then redis.call('HDEL', key, field) end
    end
  end
  raised = raised + rose
end
return raised
`);

/** ARGV: the field, then the keys. */
export const GET_FIELD = new Script(`
local values = {}
for i = 2, #ARGV do values[i - 1] = redis.call('HGET', prefix..'counter:'..ARGV[i], ARGV[1]) end
return values
`);

/** ARGV: the cursor. */
export const DUMP = new Script(`
local found, rows = redis.call('SCAN', ARGV[1], 'MATCH', prefix..'counter:*', 'COUNT', 500), {}
for i, key in ipairs(found[2]) do
  local ttl = redis.call('PTTL', key)
  rows[i] = {string.sub(key, #prefix + 9), ttl > 0 and now + ttl or 0, redis.call('HGETALL', key)}
end
return {found[1], rows}
`);

/** ARGV: the cursor, the start of the keys. */
export const KEYS = new Script(`
local found, keys = redis.call('SCAN', ARGV[1], 'MATCH', prefix..'counter:'..ARGV[2]..'*', 'COUNT', 1000), {}
for i, key in ipairs(found[2]) do keys[i] = string.sub(key, #prefix + 9) end
return {found[1], keys}
`);
