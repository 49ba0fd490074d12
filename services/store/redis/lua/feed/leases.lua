-- Returns the epoch, its age, Redis's time and the live leases. Deletes the leases that have ended.
-- #include shared/epoch

local all, live = redis.call('HGETALL', leases), {}
for i = 1, #all, 2 do
  local endsAt = tonumber(string.match(all[i + 1], '%d+$'))
  if endsAt == 0 or endsAt > now then
    live[#live + 1] = {all[i], all[i + 1]}
  else
    redis.call('HDEL', leases, all[i])
  end
end
return {epoch, now - started, now, live}
