-- ARGV: the times after which and until which they expire, and the size of a page. Returns the orders that are in
-- the index UNEXPIRED, and the time until which the page reaches. All that expire at one moment are on one page.
-- #include shared/records

local after, reach = '('..ARGV[1], ARGV[2]
reach = redis.call('ZRANGEBYSCORE', expiries, after, reach, 'WITHSCORES', 'LIMIT', ARGV[3] - 1, 1)[2] or reach
local orders = {}
for _, order in ipairs(redis.call('ZRANGEBYSCORE', expiries, after, reach)) do
  if redis.call('ZSCORE', index(UNEXPIRED), order) then orders[#orders + 1] = order end
end
return {orders, reach}
