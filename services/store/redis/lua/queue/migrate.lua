-- Migrates the webhook queues of release 1 to format 2. They are BullMQ queues, one for each subscription, under
-- `webhooks:<sub>:`, with a hash for each event that is named by its id.
-- ARGV: the subscriptions. Returns how many of them are done. It writes nothing if there is nothing to migrate.
-- #include shared/queue

-- The script holds Redis for as long as it takes to copy this much.
local MAX_JOBS, MAX_BYTES = 200, 4 * 1024 * 1024

local function oldKey(sub, name) return prefix..'webhooks:'..sub..':'..name end

local function oldKeys(sub, names)
  local keys = {}
  for _, name in ipairs(names) do keys[#keys + 1] = oldKey(sub, name) end
  return unpack(keys)
end

-- Returns the size of the job's body.
local function copyJob(sub, list, name)
  local data, attempts, why, created, ended, result =
    unpack(redis.call('HMGET', oldKey(sub, name), 'data', 'atm', 'failedReason', 'timestamp', 'finishedOn', 'returnvalue'))
  if not data or read(sub, name) then return 0 end
  local event, bodyId = cjson.decode(data), sub..':'..name
  local state = list == 'completed' and cjson.decode(result) or list == 'failed' and list or 'pending'
  redis.call('HSET', q..'body:'..bodyId, 'text', event.sealedBody, 'users', 1)
  put({subscriptionId = sub, name = name, eventId = event.eventId, eventType = event.eventType, sealedKey = '',
    bodyId = bodyId, bodyBytes = #event.sealedBody, attempts = tonumber(attempts) or 0, lastError = why or '',
    createTimeMs = tonumber(created)}, state, state ~= 'pending' and tonumber(ended) or now)
  schedule(sub)
  return #event.sealedBody
end

local LISTS = {'wait', 'active', 'delayed', 'failed', 'completed'}
local ALL_KEYS = {'meta', 'id', 'events', 'marker', 'stalled', 'stalled-check', unpack(LISTS)}
local jobs, bytes = 0, 0
for index, sub in ipairs(ARGV) do
  if redis.call('EXISTS', oldKeys(sub, ALL_KEYS)) > 0 then
    for _, list in ipairs(LISTS) do
      local key, sorted = oldKey(sub, list), list ~= 'wait' and list ~= 'active'
      for _, name in ipairs(redis.call(sorted and 'ZRANGE' or 'LRANGE', key, 0, MAX_JOBS - 1)) do
        jobs, bytes = jobs + 1, bytes + copyJob(sub, list, name)
        if sorted then redis.call('ZREM', key, name) else redis.call('LREM', key, 1, name) end
        redis.call('DEL', oldKeys(sub, {name, name..':lock'}))
        if jobs >= MAX_JOBS or bytes >= MAX_BYTES then return index - 1 end
      end
    end
    redis.call('DEL', oldKeys(sub, ALL_KEYS))
  end
end
return #ARGV
