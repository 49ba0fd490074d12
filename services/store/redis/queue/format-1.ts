// The webhook queues of release 1: a BullMQ queue for each subscription, under `webhooks:<sub>:`, with a hash for each
// event that is named by its id. Relays move them into format 2. All else reads them where they are, since a relay of
// release 1 may still be delivering from there.
import { MIB } from "../../../core/limits.ts";
import { Script } from "../connection.ts";
import { QUEUE_FUNCTIONS } from "./scripts.ts";

/** BullMQ's lists of jobs, those that are still to be delivered first. */
const FORMER_SHELVES = ["wait", "active", "delayed", "failed", "completed"] as const;

/** A script holds Redis for as long as it takes to copy this much. */
const MOVED_AT_ONCE = { jobs: 200, bytes: 4 * MIB };

export const FORMER_FUNCTIONS = `
local function formerKey(sub, name) return prefix..'webhooks:'..sub..':'..name end
local function isList(shelf) return shelf == 'wait' or shelf == 'active' end
local function formerNames(sub, shelf, first, last)
  return redis.call(isList(shelf) and 'LRANGE' or 'ZREVRANGE', formerKey(sub, shelf), first, last)
end
-- The delivery, its sealed body, and when it ended.
local function readFormer(sub, shelf, name)
  local data, attempts, why, created, ended, result =
    unpack(redis.call('HMGET', formerKey(sub, name), 'data', 'atm', 'failedReason', 'timestamp', 'finishedOn', 'returnvalue'))
  if not data then return nil end
  local event = cjson.decode(data)
  local state = shelf == 'completed' and cjson.decode(result) or shelf == 'failed' and shelf or 'pending'
  return {subscriptionId = sub, name = name, eventId = event.eventId, eventType = event.eventType, sealedKey = '',
    bodyId = '', bodyBytes = #event.sealedBody, attempts = tonumber(attempts) or 0, lastError = why or '',
    createTimeMs = tonumber(created), state = state}, event.sealedBody, state ~= 'pending' and tonumber(ended) or now
end
`;

const MOVE = `${QUEUE_FUNCTIONS}${FORMER_FUNCTIONS}
local function discard(sub, shelf, name)
  if isList(shelf) then redis.call('LREM', formerKey(sub, shelf), 1, name) else redis.call('ZREM', formerKey(sub, shelf), name) end
  redis.call('DEL', formerKey(sub, name))
end
-- Gives the bytes that it moved, or nothing while a relay of release 1 attempts the job.
local function move(sub, shelf, name)
  if redis.call('EXISTS', formerKey(sub, name..':lock')) == 1 then return nil end
  local delivery, body, time = readFormer(sub, shelf, name)
  if delivery and not read(sub, name) then
    delivery.bodyId = sub..':'..name
    redis.call('HSET', q..'body:'..delivery.bodyId, 'text', body, 'users', 1)
    put(delivery, delivery.state, time)
    schedule(sub)
  end
  discard(sub, shelf, name)
  return #(body or '')
end
local function keysOf(sub, names)
  local keys = {}
  for _, name in ipairs(names) do keys[#keys + 1] = formerKey(sub, name) end
  return unpack(keys)
end
local SHELVES = {${FORMER_SHELVES.map((shelf) => `'${shelf}'`).join(", ")}}
local TRAPPINGS = {'meta', 'id', 'events', 'marker', 'stalled', 'stalled-check'}
`;

/** ARGV: the subscriptions. Gives how many of them it has finished with. */
export const ADOPT = new Script(`${MOVE}
local jobs, bytes = 0, 0
for index, sub in ipairs(ARGV) do
  for _, shelf in ipairs(redis.call('EXISTS', keysOf(sub, SHELVES)) > 0 and SHELVES or {}) do
    local names = formerNames(sub, shelf, 0, ${MOVED_AT_ONCE.jobs - 1})
    for _, name in ipairs(names) do
      local moved = move(sub, shelf, name)
      if moved then jobs, bytes = jobs + 1, bytes + moved end
      if jobs >= ${MOVED_AT_ONCE.jobs} or bytes >= ${MOVED_AT_ONCE.bytes} then return index - 1 end
    end
  end
  if redis.call('EXISTS', keysOf(sub, SHELVES)) == 0 then redis.call('DEL', keysOf(sub, TRAPPINGS)) end
end
return #ARGV
`);

/** ARGV: the subscription, the name. It leaves one that is waiting or active, and so due already. */
export const ADOPT_ONE = new Script(`${MOVE}
local sub, name = ARGV[1], ARGV[2]
if redis.call('TYPE', formerKey(sub, name)).ok ~= 'hash' then return false end
for _, shelf in ipairs(SHELVES) do
  if not isList(shelf) and redis.call('ZSCORE', formerKey(sub, shelf), name) then move(sub, shelf, name) end
end
local left = readFormer(sub, 'wait', name)
return left and cjson.encode(left)
`);

/** ARGV: the subscription. Gives 1 while some of it may be left. */
export const DROP_FORMER = new Script(`${MOVE}
local sub = ARGV[1]
for _, shelf in ipairs(SHELVES) do
  local names = formerNames(sub, shelf, 0, ${MOVED_AT_ONCE.jobs - 1})
  for _, name in ipairs(names) do discard(sub, shelf, name) end
  if #names == ${MOVED_AT_ONCE.jobs} then return 1 end
end
redis.call('DEL', keysOf(sub, TRAPPINGS))
return 0
`);
