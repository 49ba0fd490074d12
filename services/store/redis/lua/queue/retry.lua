-- Makes a delivery due now, unless a relay has claimed it. Returns it, or nil if there is none.
-- #include shared/queue

local sub, name = unpack(ARGV)
local delivery = read(sub, name)
if not delivery then return false end
if tonumber(redis.call('ZSCORE', q..sub..':pending', name)) ~= math.huge then
  put(delivery, 'pending', now)
  schedule(sub)
end
return cjson.encode(delivery)
