-- The webhook queues, format 2. Keys under `queue2:`, where <sub> is a subscription's id:
--
--   body:<id>            hash: an event's sealed `text`, and the number of deliveries that are its `users`
--   <sub>:deliveries     hash: each delivery as JSON, by name
--   <sub>:pending        names, by when they are due; infinity while a relay has claimed one
--   <sub>:<other state>  names, by when they may be deleted
--   withheld-on-arrival  list: `<sub> <name>` of the latest such deliveries
--   quick, slow          the lanes: subscriptions, by when they can have their next attempt
--   slow-ones            set: the subscriptions of the slow lane
--   paused               set: the subscriptions that are not attempted
--   relays               relays, by their last exchange
--   claims:<relay>       set: `<sub> <name>`
--   ends                 subscriptions, by when their next delivery may be deleted
--   passed-over          hash: `<count> <API version>` by subscription
--
-- The invariant: a subscription with a pending delivery is in a lane, is paused, or has a claim whose end puts it into
-- a lane. Redis does not undo a script that fails, so each script first writes what makes a delivery be looked at again.
local q = prefix..'queue2:'

-- After this much silence a relay counts as gone, and loses its claims.
local CLAIM_MS = 10000

local function lowerScore(key, score, member)
  if score < (tonumber(redis.call('ZSCORE', key, member)) or math.huge) then
    redis.call('ZADD', key, int(score), member)
  end
end

local function firstScore(key) return tonumber(redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]) or math.huge end
local function currentLane(sub) return redis.call('SISMEMBER', q..'slow-ones', sub) == 1 and 'slow' or 'quick' end
local function keptMs(state) return state == 'failed' and KEEP_FAILED_MS or KEEP_FINISHED_MS end
local function isPaused(sub) return redis.call('SISMEMBER', q..'paused', sub) == 1 end

-- Never schedules ahead of those that wait already, so subscriptions take turns whatever their backlog.
local function schedule(sub, due)
  if isPaused(sub) then return end
  lowerScore(q..currentLane(sub), math.max(now, due or firstScore(q..sub..':pending')), sub)
end

local function read(sub, name)
  local json = redis.call('HGET', q..sub..':deliveries', name)
  return json and cjson.decode(json)
end

-- A `DeliveryStatus` as JSON, or nil if there is no such delivery.
local function describe(sub, name)
  local delivery = read(sub, name)
  if not delivery then return nil end
  local time = tonumber(redis.call('ZSCORE', q..sub..':'..delivery.state, name))
  if delivery.state ~= 'pending' then
    delivery.endTimeMs = time and time - keptMs(delivery.state)
  elseif time == math.huge then
    delivery.progress = 'sending'
  elseif time and time > now then
    delivery.progress, delivery.dueTimeMs = 'waiting', time
  else
    delivery.progress = 'due'
  end
  return cjson.encode(delivery)
end

-- `time` is when a pending delivery is due, or when any other ended.
local function put(delivery, state, time)
  local sub, name = delivery.subscriptionId, delivery.name
  if delivery.state and delivery.state ~= state then redis.call('ZREM', q..sub..':'..delivery.state, name) end
  delivery.state = state
  if state ~= 'pending' then
    time = time + keptMs(state)
    lowerScore(q..'ends', time, sub)
  end
  redis.call('ZADD', q..sub..':'..state, int(time), name)
  redis.call('HSET', q..sub..':deliveries', name, cjson.encode(delivery))
end

local function remove(sub, state, name)
  local delivery = read(sub, name)
  local body = delivery and q..'body:'..delivery.bodyId
  if body and redis.call('HINCRBY', body, 'users', -1) <= 0 then redis.call('DEL', body) end
  redis.call('HDEL', q..sub..':deliveries', name)
  redis.call('ZREM', q..sub..':'..state, name)
end
