-- Deletes a batch of a subscription's queue. Returns 1 while some of it may be left.
-- #include shared/queue

local sub = ARGV[1]
for _, state in ipairs({'pending', 'failed', 'withheld', 'delivered'}) do
  local names = redis.call('ZRANGE', q..sub..':'..state, 0, PRUNE_BATCH - 1)
  for _, name in ipairs(names) do remove(sub, state, name) end
  if #names == PRUNE_BATCH then return 1 end
end
for _, key in ipairs({'quick', 'slow', 'ends'}) do redis.call('ZREM', q..key, sub) end
for _, key in ipairs({'slow-ones', 'paused'}) do redis.call('SREM', q..key, sub) end
redis.call('HDEL', q..'passed-over', sub)
return 0
