-- Each counter is a hash of numbers at `counter:<key>`. counters/meter.ts, counters/join.ts and ports/counters.ts
-- describe the fields. The embedded store has the same rules in TypeScript, and one test suite checks both.
local counters = prefix..'counter:'

local function readFields(key)
  local flat, fields = redis.call('HGETALL', counters..key), {}
  for i = 1, #flat, 2 do fields[flat[i]] = tonumber(flat[i + 1]) end
  return fields
end

local function readAsText(key) return table.concat(redis.call('HGETALL', counters..key), ' ') end

-- Keeps a counter until the row's time or for `ttl`, whichever is longer.
local function extendLife(row, ttl)
  if row.keepUntilMs then redis.call('PEXPIREAT', counters..row.key, int(math.max(row.keepUntilMs, now + ttl))) end
end

-- Returns the next cursor, and some of the keys that start with `start`.
local function scanKeys(cursor, start, count)
  local found, keys = redis.call('SCAN', cursor, 'MATCH', counters..start..'*', 'COUNT', count), {}
  for i, key in ipairs(found[2]) do keys[i] = string.sub(key, #counters + 1) end
  return found[1], keys
end
