-- Adds the entries that are new or newer.
-- ARGV from 5: the highest version that the first entry may replace, then pairs of an entry and its last minute or ''.
-- Returns the epoch, the revision and the number of replicas, or nil on a version conflict.
-- #include shared/epoch

local function entryKey(line) return string.match(line, '^%S+') end
local function version(line) return tonumber(string.match(line, ' (%d+)')) end
local function digest(line) return tonumber(string.sub(redis.sha1hex(line), 1, 12), 16) end

-- The same order as `supersedes` in core/state.
local function supersedes(line, old)
  if version(line) ~= version(old) then return version(line) > version(old) end
  return line ~= old and digest(line) > digest(old)
end

-- If the stored entry wins, it is put back into the log should the log have lost it.
local function merge(line, lastMinute)
  local key = entryKey(line)
  local old = redis.call('HGET', entries, key)
  if old and not supersedes(line, old) then line = old end
  if line ~= old or not redis.call('ZSCORE', log, line) then
    revision = revision + 1
    redis.call('ZADD', log, int(revision), line)
  end
  if line == old then return end
  redis.call('HSET', entries, key, line)
  if old then redis.call('ZREM', log, old) end
  if lastMinute ~= '' then
    redis.call('ZADD', ends, lastMinute, key)
  elseif old then
    redis.call('ZREM', ends, key)
  end
end

local before = revision
local stored = ARGV[6] and redis.call('HGET', entries, entryKey(ARGV[6]))
local conflict = stored and version(stored) > tonumber(ARGV[5])
if conflict then
  -- The caller must be able to read the entry that stopped it.
  merge(stored)
else
  for i = 6, #ARGV, 2 do merge(ARGV[i], ARGV[i + 1]) end
end

redis.call('HSET', meta, 'revision', int(revision), 'size', redis.call('ZCARD', log))
if revision > before then redis.pcall('PUBLISH', prefix..'feed', '') end
if conflict then return false end
return {epoch, revision, countReplicas()}
