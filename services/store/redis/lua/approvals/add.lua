-- ARGV: the six below, then the dedupe keys.
-- #include shared/approvals

local id, json, request, replacedId, quotaTag, quota = unpack(ARGV, 1, 6)
if (redis.call('HGET', dedupe, ARGV[7]) or '') ~= replacedId then return 'raced' end
if redis.call('ZCARD', index(quotaTag)) >= tonumber(quota) then return 'full' end
put(json)
redis.call('HSET', contents, id..' request', request)
for i = 7, #ARGV do addDedupeKey(id, ARGV[i]) end
return 'added'
