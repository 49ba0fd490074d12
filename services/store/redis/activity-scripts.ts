// Keys under `activity:` are `shelf:<name>` (lines, sorted as text), `index:<0 to 16383>`, and the hashes `retention`
// and `writers`. An index member is 7 hex digits of the hash of a shelf and a word, and then a line's id. Most words
// are ids that only one line has. They share keys, each small enough at the default limit for Redis to pack it.
import { ID_CHARS } from "../../core/activity/entry.ts";
import { HOUR_MS } from "../../core/time.ts";
import { ACTIVITY_FREE_SHARE, DEFAULT_RETENTION, MAX_GAPS, REFUSALS_SHARE, WRITER_KEPT_MS } from "../ports/activity.ts";
import { Script } from "./connection.ts";

const LEAST_WHEN_CROWDED = 1000;
export const BATCH_LINES = 50;

const LINES = `
local base = prefix..'activity:'
local function shelfKey(shelf) return base..'shelf:'..shelf end
local function place(shelf, word)
  local hash = redis.sha1hex(shelf..' '..word)
  return base..'index:'..int(tonumber(string.sub(hash, 1, 4), 16) % 16384), string.sub(hash, 5, 11)
end
local function idIn(line) return string.sub(line, 1, ${ID_CHARS}) end
local function wordsIn(line) return string.gmatch(string.match(line, '|([^|]*)|') or '', '%S+') end
local function find(shelf, id) return redis.call('ZRANGEBYLEX', shelfKey(shelf), '['..id, '('..id..'~', 'LIMIT', 0, 1)[1] end
local function remove(shelf, line)
  redis.call('ZREM', shelfKey(shelf), line)
  local id = idIn(line)
  for word in wordsIn(line) do
    local key, mark = place(shelf, word)
    redis.call('ZREM', key, mark..id)
  end
end
`;

/** Refusals and gaps from before the oldest change go too, so that what is left tells the whole of a span of time. */
const TRIM = `${LINES}
local function sizeOf(shelf) return redis.call('ZCARD', shelfKey(shelf)) end
local most, more = ${BATCH_LINES}, false
local function dropOldest(shelf, limit, before)
  local count = math.max(sizeOf(shelf) - limit, redis.call('ZLEXCOUNT', shelfKey(shelf), '-', '('..before))
  if count == 0 then return '' end
  more = more or count > most
  local lines = redis.call('ZRANGE', shelfKey(shelf), 0, math.min(count, most) - 1)
  for _, line in ipairs(lines) do remove(shelf, line) end
  local id, field = idIn(lines[#lines]), 'dropped:'..shelf
  if id > (redis.call('HGET', base..'retention', field) or '') then redis.call('HSET', base..'retention', field, id) end
  return id
end
local function trim(limit, before, refusalsLimit)
  local dropped = dropOldest('changes', limit, before)
  if dropped ~= '' and sizeOf('changes') >= limit then before = dropped end
  local room = math.max(limit - sizeOf('changes'), math.ceil(limit * ${REFUSALS_SHARE}))
  dropOldest('refusals', refusalsLimit or room, before)
  dropOldest('gaps', math.min(limit, ${MAX_GAPS}), before)
end
`;

/**
 * ARGV: the writer or nothing, its total, the total and time that it expects, then pairs of a shelf and a line. Redis checks for room only at a script's
 * first write, so that one must take room, or a full Redis would be filled further.
 */
export const ADD = new Script(`${TRIM}
local limit = tonumber(redis.call('HGET', base..'retention', 'limit')) or ${DEFAULT_RETENTION.limit}
local total, seen, refusalsLimit = 0, 0, nil
if ARGV[1] ~= '' then
  local storedTotal, storedSeen = string.match(redis.call('HGET', base..'writers', ARGV[1]) or '', '^(%d+) (%d+)')
  total, seen = tonumber(storedTotal) or 0, tonumber(storedSeen) or 0
  if limit > 0 and (total < tonumber(ARGV[3]) or seen < tonumber(ARGV[4])) then return {limit, 1, total, seen} end
  -- A writer must be able to register in a full Redis. A script may go on once it has begun to write.
  if #ARGV == 4 then redis.call('HDEL', base..'writers', 'nothing') end
  total, seen = math.max(total, tonumber(ARGV[2])), math.max(seen, now)
  redis.call('HSET', base..'writers', ARGV[1], int(total)..' '..int(seen))
  if limit == 0 or #ARGV == 4 then return {limit, 0, total, seen} end
  local memory = redis.pcall('INFO', 'memory')
  local used, room = string.match(type(memory) == 'string' and memory or '', 'used_memory:(%d+).-\\nmaxmemory:(%d+)')
  local held = math.max(sizeOf('changes'), ${LEAST_WHEN_CROWDED})
  if used and room ~= '0' and used / room > ${1 - ACTIVITY_FREE_SHARE} and held < limit then
    -- Refusals give back the room that they borrowed, faster than a batch takes it, before any change goes.
    refusalsLimit, most = math.ceil(held * ${REFUSALS_SHARE}), 2 * most
    if sizeOf('refusals') <= refusalsLimit then
      limit = held
      redis.call('SET', base..'crowded', int(limit), 'PX', ${HOUR_MS})
    end
  end
end
local function countIn(line) return tonumber(string.match(line, '^%w+\\t%d+\\t(%d+)')) or 0 end
for i = 5, #ARGV, 2 do
  local shelf, line = ARGV[i], ARGV[i + 1]
  local id = idIn(line)
  local old = find(shelf, id)
  if not old or countIn(line) > countIn(old) then
    redis.call('ZADD', shelfKey(shelf), 0, line)
    if old then remove(shelf, old) end
    for word in wordsIn(line) do
      local key, mark = place(shelf, word)
      redis.call('ZADD', key, 0, mark..id)
    end
  end
end
if ARGV[1] ~= '' then trim(limit, '', refusalsLimit) end
return {limit, 0, total, seen}
`);

/** ARGV: the shelf, the word, the lowest id, the id that ends it, the limit. A line that is gone is given as its id. */
export const SEARCH = new Script(`${LINES}
local key, mark = place(ARGV[1], ARGV[2])
local page = redis.call('ZREVRANGEBYLEX', key, '('..mark..ARGV[4], '['..mark..ARGV[3], 'LIMIT', 0, ARGV[5])
for i, member in ipairs(page) do
  local id = string.sub(member, #mark + 1)
  page[i] = find(ARGV[1], id) or id
end
return page
`);

/** ARGV: the limit, and the id before which all goes. */
export const PRUNE = new Script(`${TRIM}
-- A script that has begun to write may go on when Redis is full, which is when a lower limit is needed most.
redis.call('HDEL', base..'retention', 'nothing')
redis.call('HSET', base..'retention', 'limit', ARGV[1])
trim(tonumber(ARGV[1]), ARGV[2])
return more and 1 or 0
`);

/** ARGV: the length of a silence. A writer's value is its total, when it was last seen, and `told` once reported. */
export const SILENT_WRITERS = new Script(`
local key, silent = prefix..'activity:writers', {}
local all = redis.call('HGETALL', key)
for i = 1, #all, 2 do
  local seen, told = string.match(all[i + 1], '^%d+ (%d+)(.*)')
  if not seen or (told ~= '' and now - seen > ${WRITER_KEPT_MS}) then redis.call('HDEL', key, all[i])
  elseif told == '' and now - seen >= tonumber(ARGV[1]) then silent[#silent + 1] = {all[i], seen} end
end
return silent
`);

/** ARGV: the writer, and when it was last seen. */
export const MARK_REPORTED = new Script(`
local key = prefix..'activity:writers'
local value = redis.call('HGET', key, ARGV[1]) or ''
if string.match(value, '^%d+ (%d+)$') == ARGV[2] then redis.call('HSET', key, ARGV[1], value..' told') end
`);
