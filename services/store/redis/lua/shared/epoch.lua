-- Starts a new epoch if Redis may have lost data. Ends the script if Redis refuses writes.
-- #include shared/feed

if writeError then return writeError end

if wasPaused then
  local all = redis.call('HGETALL', leases)
  for i = 1, #all, 2 do
    local confirmed, endsAt = string.match(all[i + 1], '^(.* )(%d+)$')
    if tonumber(endsAt) > written then redis.call('HSET', leases, all[i], confirmed..int(endsAt + now - written)) end
  end
end

if hasEpochEnded then
  local last = redis.call('ZRANGE', log, -1, -1, 'WITHSCORES')[2]
  epoch, started, seeded, revision = freshEpoch, now, '0', math.max(revision, tonumber(last) or 0)
  redis.call('HSET', meta, 'format', STORE_FORMAT, 'epoch', epoch, 'revision', int(revision), 'started', int(now),
    'seeded', seeded, 'size', redis.call('ZCARD', log))
  redis.call('HDEL', meta, 'server')
  server = false
  redis.pcall('PUBLISH', prefix..'feed', '')
end

redis.call('HSET', meta, 'written', int(now))
redis.call('HSETNX', meta, 'first', epoch)
if runId and not server then redis.call('HSET', meta, 'server', runId) end
