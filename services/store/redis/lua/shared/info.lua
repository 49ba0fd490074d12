-- Returns nil if the Redis user may not run INFO.
local function info(section)
  local text = redis.pcall('INFO', section)
  return type(text) == 'string' and text or nil
end

-- Returns -1 if the number is unknown.
local function countReplicas()
  return tonumber(string.match(info('replication') or '', 'connected_slaves:(%d+)')) or -1
end
