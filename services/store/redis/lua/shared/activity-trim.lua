-- #include shared/activity

local function size(category) return redis.call('ZCARD', linesKey(category)) end

-- Drops up to `maxDropped` lines of each category that are over its limit or sort below `before`. Refusals and gaps
-- from before the oldest change go too, so that what is left covers one period fully. Returns whether more is due.
local function trim(limit, before, maxDropped, refusalsLimit)
  local more = false

  -- Returns the id of the last line that it dropped.
  local function dropOldest(category, keep)
    local count = math.max(size(category) - keep, redis.call('ZLEXCOUNT', linesKey(category), '-', '('..before))
    if count == 0 then return nil end
    more = more or count > maxDropped
    local lines = redis.call('ZRANGE', linesKey(category), 0, math.min(count, maxDropped) - 1)
    for _, line in ipairs(lines) do removeLine(category, line) end
    local id, field = lineId(lines[#lines]), 'dropped:'..category
    if id > (redis.call('HGET', retention, field) or '') then redis.call('HSET', retention, field, id) end
    return id
  end

  local lastDropped = dropOldest('changes', limit)
  if lastDropped and lastDropped ~= '' and size('changes') >= limit then before = lastDropped end
  dropOldest('refusals', refusalsLimit or math.max(limit - size('changes'), math.ceil(limit * REFUSALS_SHARE)))
  dropOldest('gaps', math.min(limit, MAX_GAPS))
  return more
end
