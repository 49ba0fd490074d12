-- ARGV: the subscriptions.
-- #include shared/queue

for _, sub in ipairs(ARGV) do
  redis.call('SREM', q..'paused', sub)
  schedule(sub)
end
