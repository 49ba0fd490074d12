-- #include shared/approvals

local id, key = unpack(ARGV)
if redis.call('HEXISTS', records, id) == 1 and redis.call('SCARD', dedupe..':'..id) < MAX_DEDUPE_KEYS then
  addDedupeKey(id, key)
end
