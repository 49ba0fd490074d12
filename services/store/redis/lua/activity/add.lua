-- ARGV: the writer or '', its total, the total and time that it expects, then pairs of a category and a line.
-- Returns the limit, 1 if Redis has lost data, and the writer's total and time.
-- #include shared/info
-- #include shared/activity-trim

local MIN_CROWDED_LIMIT = 1000
local CROWDED_WARNING_MS = 60 * 60 * 1000

local writer, newTotal, expectedTotal, expectedSeen = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local limit = tonumber(redis.call('HGET', retention, 'limit')) or DEFAULT_ACTIVITY_LIMIT

local function lineCount(line) return tonumber(string.match(line, '^%w+\t%d+\t(%d+)')) or 0 end

local function addLines()
  for i = 5, #ARGV, 2 do
    local category, line = ARGV[i], ARGV[i + 1]
    local id = lineId(line)
    local old = findLine(category, id)
    if not old or lineCount(line) > lineCount(old) then
      -- Add before deleting, so that a full Redis refuses the script.
      redis.call('ZADD', linesKey(category), 0, line)
      if old then removeLine(category, old) end
      for word in indexedWords(line) do
        local key, tag = indexFor(category, word)
        redis.call('ZADD', key, 0, tag..id)
      end
    end
  end
end

local function isCrowded()
  local used, max = string.match(info('memory') or '', 'used_memory:(%d+).-\nmaxmemory:(%d+)')
  return used and max ~= '0' and used / max > 1 - ACTIVITY_FREE_SHARE
end

if writer == '' then
  addLines()
  return {limit, 0, 0, 0}
end

local total, seen = string.match(redis.call('HGET', writers, writer) or '', '^(%d+) (%d+)')
total, seen = tonumber(total) or 0, tonumber(seen) or 0
if limit > 0 and (total < expectedTotal or seen < expectedSeen) then return {limit, 1, total, seen} end

local isHeartbeat = #ARGV == 4
if isHeartbeat then ignoreMaxMemory() end
total, seen = math.max(total, newTotal), math.max(seen, now)
redis.call('HSET', writers, writer, int(total)..' '..int(seen))
if limit == 0 or isHeartbeat then return {limit, 0, total, seen} end

local maxDropped, refusalsLimit = ACTIVITY_BATCH_LINES, nil
local crowdedLimit = math.max(size('changes'), MIN_CROWDED_LIMIT)
if crowdedLimit < limit and isCrowded() then
  -- Refusals shrink first, and faster than a batch adds to them. Only then do changes stop growing.
  maxDropped, refusalsLimit = 2 * maxDropped, math.ceil(crowdedLimit * REFUSALS_SHARE)
  if size('refusals') <= refusalsLimit then
    limit = crowdedLimit
    redis.call('SET', base..'crowded', int(limit), 'PX', CROWDED_WARNING_MS)
  end
end
addLines()
trim(limit, '', maxDropped, refusalsLimit)
return {limit, 0, total, seen}
