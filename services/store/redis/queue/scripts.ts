// The webhook queues, format 2. All keys start with `queue2:`.
//
//   body:<id>             hash: an event's sealed `text`, and how many deliveries are its `users`
//   <sub>:deliveries      hash: each delivery as JSON, by its name
//   <sub>:pending         names by when they are due; infinity while a relay has the claim
//   <sub>:<other state>   names by when they may go
//   quick, slow           the lanes: subscriptions by when they can have their next attempt
//   slow-ones             set: the subscriptions of the slow lane
//   paused                set: the subscriptions that are not attempted
//   relays                holders by their last exchange
//   claims:<holder>       set: `<sub> <name>`
//   ends                  subscriptions by when their next delivery may go
//   passed-over           hash: `<count> <API version>` by subscription
//
// The invariant: a subscription with a pending delivery is in a lane, is paused, or has a claim whose end puts it into one.
// A script that fails is not undone, so each writes first what makes Redis look at a delivery again.
import { MIB } from "../../../core/limits.ts";
import { DAY_MS, SECOND_MS } from "../../../core/time.ts";
import { PRUNE_BATCH } from "../../ports/batches.ts";
import { Script } from "../connection.ts";
import { COUNT_REPLICAS } from "../replicas.ts";

/** A finished delivery is also what makes a repeat of its event a no-op, and Stripe repeats for three days. */
const KEEP_FINISHED_MS = 4 * DAY_MS;
const KEEP_FAILED_MS = 30 * DAY_MS;
/** For each subscription and relay. Large events get fewer, so that one receiver holds little memory. */
const AT_ONCE = { attempts: 16, bytes: MIB };
const CLAIMS_LAST_MS = 10 * SECOND_MS;
const SUBSCRIPTIONS_IN_A_CLAIM = 200;

export const QUEUE = "queue2:";

export const QUEUE_FUNCTIONS = `
local q = prefix..'${QUEUE}'
local function lower(key, score, member)
  if score < (tonumber(redis.call('ZSCORE', key, member)) or math.huge) then redis.call('ZADD', key, int(score), member) end
end
local function firstScore(key) return tonumber(redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]) or math.huge end
local function laneOf(sub) return redis.call('SISMEMBER', q..'slow-ones', sub) == 1 and 'slow' or 'quick' end
local function isPaused(sub) return redis.call('SISMEMBER', q..'paused', sub) == 1 end
-- Never ahead of those who wait already, so subscriptions take turns whatever their backlog.
local function schedule(sub, due)
  if not isPaused(sub) then lower(q..laneOf(sub), math.max(now, due or firstScore(q..sub..':pending')), sub) end
end
local function read(sub, name)
  local json = redis.call('HGET', q..sub..':deliveries', name)
  return json and cjson.decode(json)
end
-- A pending delivery is due at this time, and any other ended then.
local function put(delivery, state, time)
  local sub, name = delivery.subscriptionId, delivery.name
  if delivery.state and delivery.state ~= state then redis.call('ZREM', q..sub..':'..delivery.state, name) end
  delivery.state = state
  if state ~= 'pending' then
    time = time + (state == 'failed' and ${KEEP_FAILED_MS} or ${KEEP_FINISHED_MS})
    lower(q..'ends', time, sub)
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
`;

/**
 * ARGV: the event's id and type, the body's id, the body or nothing if it should be there, then pairs of a subscription
 * and its sealed key. Gives -1 if the body is needed, and -1 for an unknown number of replicas.
 */
export const ADD = new Script(`${QUEUE_FUNCTIONS}
local eventId, eventType, body, added = ARGV[1], ARGV[2], q..'body:'..ARGV[3], 0
local bytes = ARGV[4] == '' and redis.call('HSTRLEN', body, 'text') or #ARGV[4]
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
    if added == 0 and ARGV[4] ~= '' then redis.call('HSET', body, 'text', ARGV[4]) end
    added = added + 1
    schedule(sub, now)
    redis.call('HINCRBY', body, 'users', 1)
    put({subscriptionId = sub, name = name, eventId = eventId, eventType = eventType, sealedKey = ARGV[i + 1],
      bodyId = ARGV[3], bodyBytes = bytes, attempts = 0, lastError = '', createTimeMs = now}, 'pending', now)
    redis.call('HDEL', q..'passed-over', sub)
  end
end
return {added, ${COUNT_REPLICAS}}
`);

/** ARGV: the event's id, its API version, then the subscriptions. */
export const PASS_OVER = new Script(`${QUEUE_FUNCTIONS}
for i = 3, #ARGV do
  if not read(ARGV[i], ARGV[1]) then
    local count = string.match(redis.call('HGET', q..'passed-over', ARGV[i]) or '0', '^%d+')
    redis.call('HSET', q..'passed-over', ARGV[i], int(count + 1)..' '..ARGV[2])
  end
end
`);

/** ARGV: the holder, the reports as JSON, and the rooms as JSON or nothing if the holder leaves. */
export const EXCHANGE = new Script(`${QUEUE_FUNCTIONS}
local relays, holder = q..'relays', ARGV[1]
-- A script that has begun to write may go on when Redis is full, and deliveries are what drains it.
redis.call('ZREM', relays, holder)
redis.call('ZADD', relays, ARGV[3] == '' and 0 or int(now), holder)

for _, report in ipairs(cjson.decode(ARGV[2])) do
  local sub, claims = report.subscriptionId, q..'claims:'..report.holder
  local delivery = redis.call('SISMEMBER', claims, sub..' '..report.name) == 1 and read(sub, report.name)
  if delivery then
    local lane = laneOf(sub)
    if report.state == 'paused' then
      redis.call('SADD', q..'paused', sub)
    else
      delivery.attempts = delivery.attempts + 1
      if report.lane ~= lane then redis.call(lane == 'quick' and 'SADD' or 'SREM', q..'slow-ones', sub) end
    end
    if report.error ~= '' then delivery.lastError = report.error end
    put(delivery, report.state == 'paused' and 'pending' or report.state, now + report.delayMs)
    schedule(sub)
    if laneOf(sub) ~= lane then redis.call('ZREM', q..lane, sub) end
  end
  redis.call('SREM', claims, sub..' '..report.name)
end

for _, gone in ipairs(redis.call('ZRANGEBYSCORE', relays, '-inf', int(now - ${CLAIMS_LAST_MS}), 'LIMIT', 0, 2)) do
  for _, claim in ipairs(redis.call('SMEMBERS', q..'claims:'..gone)) do
    local sub, name = string.match(claim, '^(%S+) (.+)')
    redis.call('ZADD', q..sub..':pending', 'XX', int(now), name)
    schedule(sub)
  end
  redis.call('DEL', q..'claims:'..gone)
  redis.call('ZREM', relays, gone)
end
if ARGV[3] == '' then return {} end

local claims, working = {}, redis.call('ZCOUNT', relays, int(now - ${2 * SECOND_MS}), '+inf')
for lane, room in pairs(cjson.decode(ARGV[3])) do
  local subs = redis.call('ZRANGEBYSCORE', q..lane, '-inf', int(now), 'LIMIT', 0, math.min(room.free, ${SUBSCRIPTIONS_IN_A_CLAIM}))
  -- Each of them is sure of a first attempt.
  local spare = math.min(room.spare, room.free - #subs)
  for _, sub in ipairs(subs) do
    local pending = q..sub..':pending'
    local active, full = redis.call('ZCOUNT', pending, '+inf', '+inf'), isPaused(sub)
    for _, name in ipairs(full and {} or redis.call('ZRANGEBYSCORE', pending, '-inf', int(now), 'LIMIT', 0, ${AT_ONCE.attempts + 1})) do
      local delivery = read(sub, name)
      local most = delivery and math.min(${AT_ONCE.attempts}, ${AT_ONCE.bytes} / delivery.bodyBytes)
      full = most and active > 0 and (spare <= 0 or active >= working * most)
      if full then break end
      if delivery then
        if active > 0 then spare = spare - 1 end
        active, delivery.lane = active + 1, lane
        redis.call('SADD', q..'claims:'..holder, sub..' '..name)
        redis.call('ZADD', pending, '+inf', name)
        claims[#claims + 1] = cjson.encode(delivery)
      else
        redis.call('ZREM', pending, name)
      end
    end
    redis.call('ZREM', q..lane, sub)
    if not full then schedule(sub) end
  end
end
return claims
`);

/** ARGV: the subscriptions. */
export const RESUME = new Script(`${QUEUE_FUNCTIONS}
for _, sub in ipairs(ARGV) do
  redis.call('SREM', q..'paused', sub)
  schedule(sub)
end
`);

/** ARGV: the subscription, the name. */
export const RETRY = new Script(`${QUEUE_FUNCTIONS}
local sub, name = ARGV[1], ARGV[2]
local delivery = read(sub, name)
if not delivery then return false end
if tonumber(redis.call('ZSCORE', q..sub..':pending', name)) ~= math.huge then
  put(delivery, 'pending', now)
  schedule(sub)
end
return cjson.encode(delivery)
`);

export const PRUNE = new Script(`${QUEUE_FUNCTIONS}
local left = ${PRUNE_BATCH}
for _, sub in ipairs(redis.call('ZRANGEBYSCORE', q..'ends', '-inf', int(now), 'LIMIT', 0, left)) do
  redis.call('ZREM', q..'ends', sub)
  for _, state in ipairs({'delivered', 'withheld', 'failed'}) do
    for _, name in ipairs(redis.call('ZRANGEBYSCORE', q..sub..':'..state, '-inf', int(now), 'LIMIT', 0, left)) do
      remove(sub, state, name)
      left = left - 1
    end
    lower(q..'ends', firstScore(q..sub..':'..state), sub)
  end
  if left == 0 then break end
end
return redis.call('ZCOUNT', q..'ends', '-inf', int(now))
`);

/** ARGV: the subscription. Gives 1 while some of it may be left. */
export const DROP = new Script(`${QUEUE_FUNCTIONS}
local sub = ARGV[1]
for _, state in ipairs({'pending', 'failed', 'withheld', 'delivered'}) do
  local names = redis.call('ZRANGE', q..sub..':'..state, 0, ${PRUNE_BATCH - 1})
  for _, name in ipairs(names) do remove(sub, state, name) end
  if #names == ${PRUNE_BATCH} then return 1 end
end
for _, key in ipairs({'quick', 'slow', 'ends'}) do redis.call('ZREM', q..key, sub) end
for _, key in ipairs({'slow-ones', 'paused'}) do redis.call('SREM', q..key, sub) end
redis.call('HDEL', q..'passed-over', sub)
return 0
`);
