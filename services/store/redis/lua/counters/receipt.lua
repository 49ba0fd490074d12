-- Returns Redis's time, and the receipt that shared/once.lua left for a write, if any.
local process, number = unpack(ARGV)
return {now, redis.call('HGET', prefix..'receipts:'..process, number)}
