-- ARGV: the five below, then the tags. A time of 0 means never.
-- #include shared/records

local id, json, order, keepUntil, expireTime = unpack(ARGV, 1, 5)
redis.call('HSET', records, id, json)
if keepUntil ~= '0' then redis.call('ZADD', ends, keepUntil, id) end
if expireTime ~= '0' then redis.call('ZADD', expiries, expireTime, order) end
for i = 6, #ARGV do redis.call('ZADD', index(ARGV[i]), 0, order) end
