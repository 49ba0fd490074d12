-- Deletes a batch of the records and contents that ended before ARGV[1]. Returns how many.
-- #include shared/approvals

local ended = redis.call('ZRANGEBYSCORE', ends, '-inf', ARGV[1], 'LIMIT', 0, PRUNE_BATCH)
for _, member in ipairs(ended) do
  local id = string.match(member, '^%S*')
  redis.call('HDEL', contents, id..' request', id..' answer')
  if id == member then
    unindex(read(id) or {tags = {}})
    for _, key in ipairs(redis.call('SMEMBERS', dedupe..':'..id)) do
      if redis.call('HGET', dedupe, key) == id then redis.call('HDEL', dedupe, key) end
    end
    redis.call('DEL', dedupe..':'..id)
    redis.call('HDEL', records, id)
  end
  redis.call('ZREM', ends, member)
end
return #ended
