-- Deletes a batch of the entries that have ended, and returns how many. Also forgets silent processes.
-- ARGV[5] is the caller's time. The earlier clock counts, so that one that runs ahead deletes nothing too soon.
-- #include shared/epoch

local minute = math.floor(math.min(now, tonumber(ARGV[5])) / 60000)
local keys = redis.call('ZRANGEBYSCORE', ends, '-inf', '('..int(minute), 'LIMIT', 0, PRUNE_BATCH)
for _, key in ipairs(keys) do
  redis.call('ZREM', log, redis.call('HGET', entries, key) or '')
  redis.call('HDEL', entries, key)
  redis.call('ZREM', ends, key)
end
redis.call('HSET', meta, 'size', redis.call('ZCARD', log))

local all = redis.call('HGETALL', processes)
for i = 1, #all, 2 do
  local silent = now - string.match(all[i + 1], '^%d+') > PRESENCE_MS
  if silent and redis.call('HEXISTS', leases, all[i]) == 0 then redis.call('HDEL', processes, all[i]) end
end
return #keys
