-- ARGV: the cursor. Returns the next cursor, and rows of a key, its end or 0, and its fields.
-- #include shared/counters

local cursor, keys = scanKeys(ARGV[1], '', 500)
local rows = {}
for i, key in ipairs(keys) do
  local ttl = redis.call('PTTL', counters..key)
  rows[i] = {key, ttl > 0 and now + ttl or 0, redis.call('HGETALL', counters..key)}
end
return {cursor, rows}
