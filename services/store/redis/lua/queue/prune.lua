-- Deletes a batch of old, finished deliveries. Returns how many subscriptions still have some.
-- #include shared/queue

local left = PRUNE_BATCH
for _, sub in ipairs(redis.call('ZRANGEBYSCORE', q..'ends', '-inf', int(now), 'LIMIT', 0, left)) do
  redis.call('ZREM', q..'ends', sub)
  for _, state in ipairs({'delivered', 'withheld', 'failed'}) do
    for _, name in ipairs(redis.call('ZRANGEBYSCORE', q..sub..':'..state, '-inf', int(now), 'LIMIT', 0, left)) do
      remove(sub, state, name)
      left = left - 1
    end
    lowerScore(q..'ends', firstScore(q..sub..':'..state), sub)
  end
  if left == 0 then break end
end
return redis.call('ZCOUNT', q..'ends', '-inf', int(now))
