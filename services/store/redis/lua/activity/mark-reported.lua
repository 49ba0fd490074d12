-- Marks a writer as reported, unless it has been seen since.
-- #include shared/activity

local writer, seen = unpack(ARGV)
local value = redis.call('HGET', writers, writer) or ''
if string.match(value, '^%d+ (%d+)$') == seen then redis.call('HSET', writers, writer, value..' told') end
