-- ARGV: the field, then the keys.
-- #include shared/counters

local values = {}
for i = 2, #ARGV do values[i - 1] = redis.call('HGET', counters..ARGV[i], ARGV[1]) end
return values
