-- Counts an event that came in another API version. ARGV: the two below, then the subscriptions.
-- #include shared/queue

local eventId, apiVersion = ARGV[1], ARGV[2]
for i = 3, #ARGV do
  local sub = ARGV[i]
  if not read(sub, eventId) then
    local count = string.match(redis.call('HGET', q..'passed-over', sub) or '0', '^%d+')
    redis.call('HSET', q..'passed-over', sub, int(count + 1)..' '..apiVersion)
  end
end
