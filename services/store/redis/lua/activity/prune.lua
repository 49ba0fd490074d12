-- Sets the limit, and drops a batch of the lines beyond it or below the id `before`. Returns 1 if more is due.
-- #include shared/activity-trim

local limit, before = unpack(ARGV)
-- A full Redis is when a lower limit is needed most.
ignoreMaxMemory()
redis.call('HSET', retention, 'limit', limit)
return trim(tonumber(limit), before, ACTIVITY_BATCH_LINES) and 1 or 0
