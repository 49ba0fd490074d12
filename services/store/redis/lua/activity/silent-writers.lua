-- Returns the silent writers that are not reported yet, with when each was last seen. Forgets old, reported ones.
-- #include shared/activity

local silentMs = tonumber(ARGV[1])
local all, silent = redis.call('HGETALL', writers), {}
for i = 1, #all, 2 do
  local seen, reported = string.match(all[i + 1], '^%d+ (%d+)(.*)')
  if not seen or (reported ~= '' and now - seen > WRITER_KEPT_MS) then
    redis.call('HDEL', writers, all[i])
  elseif reported == '' and now - seen >= silentMs then
    silent[#silent + 1] = {all[i], seen}
  end
end
return silent
