-- ARGV: the four below, then triples of a subscription, its sealed key, and why the event is withheld from it or ''.
-- `text` is '' if the body should be stored already.
-- Returns the number of new pending deliveries, or -1 if the body is needed, and the number of replicas.
-- #include shared/info
-- #include shared/queue

local eventId, eventType, bodyId, text = unpack(ARGV, 1, 4)
local body, queued, hasBody = q..'body:'..bodyId, 0, text == ''
local bytes = hasBody and redis.call('HSTRLEN', body, 'text') or #text
if bytes == 0 then return {-1, -1} end

local function wasNeverTried(delivery) return delivery and delivery.state == 'withheld' and delivery.attempts == 0 end

-- A subscription to all types may lack the grant for most events, and those must not fill Redis.
local function limitWithheld(sub, name)
  local arrivals = q..'withheld-on-arrival'
  local count = redis.call('LPUSH', arrivals, sub..' '..name)
  redis.call('PEXPIRE', arrivals, KEEP_FINISHED_MS)
  if count <= MAX_WITHHELD_ON_ARRIVAL then return end
  local oldSub, oldName = string.match(redis.call('RPOP', arrivals), '^(%S+) (.+)$')
  if wasNeverTried(read(oldSub, oldName)) then remove(oldSub, 'withheld', oldName) end
end

-- A repeat writes too, since WAIT covers only what was written before its connection's last write.
redis.call('INCR', q..'additions')
for i = 5, #ARGV, 3 do
  local sub, name, whyWithheld = ARGV[i], eventId, ARGV[i + 2]
  local known = read(sub, name)
  if known and known.eventType ~= eventType then
    name = eventId..'~'..eventType
    known = read(sub, name)
  end
  -- The subscriber has been given what it lacked, and Stripe has sent the event again.
  if whyWithheld == '' and wasNeverTried(known) then
    remove(sub, 'withheld', name)
    known = nil
  end
  if not known then
    if not hasBody then redis.call('HSET', body, 'text', text) end
    hasBody = true
    redis.call('HINCRBY', body, 'users', 1)
    local delivery = {subscriptionId = sub, name = name, eventId = eventId, eventType = eventType,
      sealedKey = ARGV[i + 1], bodyId = bodyId, bodyBytes = bytes, attempts = 0, lastError = whyWithheld, createTimeMs = now}
    if whyWithheld == '' then
      queued = queued + 1
      schedule(sub, now)
      put(delivery, 'pending', now)
      redis.call('HDEL', q..'passed-over', sub)
    else
      put(delivery, 'withheld', now)
      limitWithheld(sub, name)
    end
  end
end
return {queued, countReplicas()}
