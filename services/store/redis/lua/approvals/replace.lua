-- Returns 0 on a version conflict. An empty `answer` or `request` leaves the stored one as it is.
-- #include shared/approvals

local id, json, version, answer, request = unpack(ARGV)
local old = read(id)
if not old or old.version ~= version - 1 then return 0 end
-- The result of a request that was sent must not be lost.
ignoreMaxMemory()
put(json, old)
if answer ~= '' then redis.call('HSET', contents, id..' answer', answer) end
if request ~= '' then redis.call('HSET', contents, id..' request', request) end
redis.pcall('PUBLISH', prefix..'approvals', '')
return 1
