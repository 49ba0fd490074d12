-- #include shared/records

local tag, upperBound, limit = unpack(ARGV)
local page = {}
for _, order in ipairs(redis.call('ZREVRANGEBYLEX', index(tag), upperBound, '-', 'LIMIT', 0, limit)) do
  page[#page + 1] = redis.call('HGET', records, string.match(order, 'cred_.*')) or nil
end
return page
