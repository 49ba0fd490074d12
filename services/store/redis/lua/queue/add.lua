-- ARGV: the four below, then pairs of a subscription and its sealed key. `text` is '' if the body should be stored already.
-- Returns the number of new deliveries, or -1 if the body is needed, and the number of replicas.
-- #include shared/info
-- #include shared/queue

local eventId, eventType, bodyId, text = unpack(ARGV, 1, 4)
local body, added = q..'body:'..bodyId, 0
local bytes = text == '' and redis.call('HSTRLEN', body, 'text') or #text
if bytes == 0 then return {-1, -1} end

-- A repeat writes too, since WAIT covers only what was written before its connection's last write.
redis.call('INCR', q..'additions')
for i = 5, #ARGV, 2 do
  local sub, name = ARGV[i], eventId
  local known = read(sub, name)
  if known and known.eventType ~= eventType then
    name = eventId..'~'..eventType
    known = read(sub, name)
  end
  if not known then
    if added == 0 and text ~= '' then redis.call('HSET', body, 'text', text) end
    added = added + 1
    schedule(sub, now)
    redis.call('HINCRBY', body, 'users', 1)
    put({subscriptionId = sub, name = name, eventId = eventId, eventType = eventType, sealedKey = ARGV[i + 1],
      bodyId = bodyId, bodyBytes = bytes, attempts = 0, lastError = '', createTimeMs = now}, 'pending', now)
    redis.call('HDEL', q..'passed-over', sub)
  end
end
return {added, countReplicas()}
