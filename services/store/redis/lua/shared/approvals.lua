-- Keys
--
--   approvals             hash: JSON by id
--   approval-contents     hash: sealed text by `<id> <part>`
--   approval-index:<tag>  orders, sorted as text
--   approval-marks        hash: ids by dedupe key
--   approval-marks:<id>   set: its dedupe keys
--   approval-ends         `<id>` and `<id> content`, by when they are deleted
local records, contents = prefix..'approvals', prefix..'approval-contents'
local dedupe, ends = prefix..'approval-marks', prefix..'approval-ends'

local function index(tag) return prefix..'approval-index:'..tag end

-- Returns nil if the record is missing or damaged.
local function read(id)
  local ok, record = pcall(cjson.decode, redis.call('HGET', records, id) or '')
  return ok and type(record) == 'table' and type(record.tags) == 'table' and record or nil
end

local function unindex(record)
  for _, tag in ipairs(record.tags) do redis.call('ZREM', index(tag), record.order) end
end

local function put(json, old)
  local record = cjson.decode(json)
  redis.call('HSET', records, record.id, json)
  if old then unindex(old) end
  for _, tag in ipairs(record.tags) do redis.call('ZADD', index(tag), 0, record.order) end
  redis.call('ZADD', ends, int(record.contentUntilMs), record.id..' content', int(record.keepUntilMs), record.id)
end

local function addDedupeKey(id, key)
  redis.call('HSET', dedupe, key, id)
  redis.call('SADD', dedupe..':'..id, key)
end
