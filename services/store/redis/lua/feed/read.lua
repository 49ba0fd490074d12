-- Returns a page of the feed. If it reaches the end, it also renews the caller's lease and confirms its position.
-- `leaseId` and `processId` may be ''. A `leaseMs` of 0 means no end.
-- #include shared/feed

local pageSize, leaseId, leaseMs, processId, description = unpack(ARGV, 5)

local function readPage()
  local from = epoch == callerEpoch and callerRevision or '0'
  local lines = redis.call('ZRANGEBYSCORE', log, '('..from, '+inf', 'LIMIT', 0, pageSize)
  local more = #lines == tonumber(pageSize)
  if more then revision = tonumber(redis.call('ZSCORE', log, lines[#lines])) end
  return {epoch, revision, more and 1 or 0, seeded, now, table.concat(lines, '\n')}, more
end

-- A master that cannot save accepts no revocation, so its feed is still current. The reply then adds the error, and
-- how long the lease will last once writes resume, or -1 for no end.
local cannotSave = writeError and not hasEpochEnded and string.find(writeError.err, 'MISCONF')
local replication = cannotSave and info('replication')
if replication then
  -- Redis reports these two only when it has no other fault. With either, another master may be taking revocations.
  if not string.find(replication, 'role:master') then return redis.error_reply('READONLY replica') end
  if string.find(replication, 'min_slaves_good_slaves:0') then return redis.error_reply('NOREPLICAS none is in sync') end

  local page = readPage()
  local endsAt = tonumber(string.match(redis.call('HGET', leases, leaseId) or '', '%d+$')) or written
  page[7], page[8] = writeError.err, endsAt == 0 and -1 or math.max(0, endsAt - (wasPaused and written or now) - 1)
  return page
end

-- #include shared/epoch

local page, more = readPage()
if not more and leaseId ~= '' then
  local confirmed = callerEpoch..' '..callerRevision..' '
  local before = redis.call('HGET', leases, leaseId) or ''
  redis.call('HSET', leases, leaseId, confirmed..(leaseMs == '0' and '0' or int(now + leaseMs + 1)))
  if string.sub(before, 1, #confirmed) ~= confirmed then redis.pcall('PUBLISH', prefix..'confirmations', '') end
end
if processId ~= '' then
  redis.call('HSET', processes, processId, int(now)..' '..epoch..' '..int(revision)..' '..description)
end
return page
