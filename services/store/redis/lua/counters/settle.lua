-- Notes that Stripe carried out the payment with the fingerprint ARGV[1].
-- #include shared/counters

local attempt = counters..ATTEMPT_PREFIX..ARGV[1]
if (tonumber(redis.call('HGET', attempt, 'uses')) or 0) > 0 then redis.call('HSET', attempt, 'settled', 1) end
