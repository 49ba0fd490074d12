-- ARGV: pairs of an id and an order. A record may have been deleted since it was read.
-- #include shared/records

for i = 1, #ARGV, 2 do
  if redis.call('HEXISTS', records, ARGV[i]) == 1 then redis.call('ZADD', index(REVOKED), 0, ARGV[i + 1]) end
end
