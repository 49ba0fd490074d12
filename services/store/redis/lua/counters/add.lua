-- Adds rows to the counters. A field that starts with `t` is a time, and keeps the greater value.
-- args: the rows as JSON.
-- #include shared/once
-- #include shared/counters

return once(function(args, origin)
  for _, row in ipairs(cjson.decode(args[1])) do
    local key = counters..row.key
    local ttl = row.keepUntilMs and redis.call('PTTL', key)
    for field, value in pairs(row.fields) do
      if string.sub(field, 1, 1) ~= 't' then
        redis.call('HINCRBY', key, field, int(value))
        redis.call('HINCRBY', key, '+'..origin..'|'..string.gsub(field, ' ', '|'), int(value))
      elseif value > (tonumber(redis.call('HGET', key, field)) or -1) then
        redis.call('HSET', key, field, int(value))
      end
    end
    extendLife(row, ttl)
  end
  return 1, ''
end)
