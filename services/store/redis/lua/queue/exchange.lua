-- Stores a relay's reports, keeps its other claims alive, and returns new claims.
-- ARGV: the relay, its reports as JSON, and its free capacity in each lane as JSON, or '' if it is leaving.
-- #include shared/queue

local ACTIVE_RELAY_MS = 2000
local MAX_SUBSCRIPTIONS = 200
-- For each subscription and relay. Large events get fewer attempts, so that one receiver holds little memory.
local MAX_ATTEMPTS, MAX_BYTES = 16, 1024 * 1024

local relay, reports, capacities = unpack(ARGV)
local relays, newClaims = q..'relays', {}

local function storeReport(report)
  local sub, claims = report.subscriptionId, q..'claims:'..report.relayId
  local delivery = redis.call('SISMEMBER', claims, sub..' '..report.name) == 1 and read(sub, report.name)
  if delivery then
    local lane = currentLane(sub)
    if report.state == 'paused' then
      redis.call('SADD', q..'paused', sub)
    else
      delivery.attempts = delivery.attempts + 1
      if report.lane ~= lane then redis.call(lane == 'quick' and 'SADD' or 'SREM', q..'slow-ones', sub) end
    end
    if report.error ~= '' then delivery.lastError = report.error end
    put(delivery, report.state == 'paused' and 'pending' or report.state, now + report.delayMs)
    schedule(sub)
    if currentLane(sub) ~= lane then redis.call('ZREM', q..lane, sub) end
  end
  redis.call('SREM', claims, sub..' '..report.name)
end

local function releaseClaims(gone)
  for _, claim in ipairs(redis.call('SMEMBERS', q..'claims:'..gone)) do
    local sub, name = string.match(claim, '^(%S+) (.+)')
    redis.call('ZADD', q..sub..':pending', 'XX', int(now), name)
    schedule(sub)
  end
  redis.call('DEL', q..'claims:'..gone)
  redis.call('ZREM', relays, gone)
end

local function claimDue(lane, capacity, activeRelays)
  local subs =
    redis.call('ZRANGEBYSCORE', q..lane, '-inf', int(now), 'LIMIT', 0, math.min(capacity.free, MAX_SUBSCRIPTIONS))
  -- Each subscription is sure of one attempt. Further ones use the spare capacity.
  local spare = math.min(capacity.spare, capacity.free - #subs)
  for _, sub in ipairs(subs) do
    local pending = q..sub..':pending'
    local active, full = redis.call('ZCOUNT', pending, '+inf', '+inf'), isPaused(sub)
    local due = full and {} or redis.call('ZRANGEBYSCORE', pending, '-inf', int(now), 'LIMIT', 0, MAX_ATTEMPTS + 1)
    for _, name in ipairs(due) do
      local delivery = read(sub, name)
      local perRelay = delivery and math.min(MAX_ATTEMPTS, MAX_BYTES / delivery.bodyBytes)
      full = perRelay and active > 0 and (spare <= 0 or active >= activeRelays * perRelay)
      if full then break end
      if delivery then
        if active > 0 then spare = spare - 1 end
        active, delivery.lane = active + 1, lane
        redis.call('SADD', q..'claims:'..relay, sub..' '..name)
        redis.call('ZADD', pending, '+inf', name)
        newClaims[#newClaims + 1] = cjson.encode(delivery)
      else
        redis.call('ZREM', pending, name)
      end
    end
    redis.call('ZREM', q..lane, sub)
    if not full then schedule(sub) end
  end
end

-- Deliveries are what drains a full Redis.
ignoreMaxMemory()
local isLeaving = capacities == ''
redis.call('ZADD', relays, isLeaving and 0 or int(now), relay)
for _, report in ipairs(cjson.decode(reports)) do storeReport(report) end
for _, gone in ipairs(redis.call('ZRANGEBYSCORE', relays, '-inf', int(now - CLAIM_MS), 'LIMIT', 0, 2)) do
  releaseClaims(gone)
end
if isLeaving then return {} end

local activeRelays = redis.call('ZCOUNT', relays, int(now - ACTIVE_RELAY_MS), '+inf')
for lane, capacity in pairs(cjson.decode(capacities)) do claimDue(lane, capacity, activeRelays) end
return newClaims
