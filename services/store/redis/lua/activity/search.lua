-- Returns the lines that have a word, newest first. A line that no longer exists is returned as its id.
-- #include shared/activity

local category, word, from, before, limit = unpack(ARGV)
local key, tag = indexFor(category, word)
local page = redis.call('ZREVRANGEBYLEX', key, '('..tag..before, '['..tag..from, 'LIMIT', 0, limit)
for i, member in ipairs(page) do
  local id = string.sub(member, #tag + 1)
  page[i] = findLine(category, id) or id
end
return page
