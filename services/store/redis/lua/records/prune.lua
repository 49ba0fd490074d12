-- Takes a batch of expired records out of their index, and deletes a batch of old ones with their counters.
-- ARGV: the time. Returns the size of the larger batch.
-- #include shared/records
-- #include shared/counters

local orders = redis.call('ZRANGEBYSCORE', expiries, '-inf', ARGV[1], 'LIMIT', 0, PRUNE_BATCH)
for _, order in ipairs(orders) do
  redis.call('ZREM', index(UNEXPIRED), order)
  redis.call('ZREM', expiries, order)
end

local ids = redis.call('ZRANGEBYSCORE', ends, '-inf', ARGV[1], 'LIMIT', 0, PRUNE_BATCH)
for _, id in ipairs(ids) do
  local record = cjson.decode(redis.call('HGET', records, id) or '{"tags":[],"counters":[]}')
  for _, tag in ipairs(record.tags) do redis.call('ZREM', index(tag), record.order) end
  redis.call('ZREM', index(REVOKED), record.order or '')
  for _, key in ipairs(record.counters) do redis.call('DEL', counters..key) end
  redis.call('HDEL', records, id)
  redis.call('ZREM', ends, id)
end
return math.max(#orders, #ids)
