-- Keys under `activity:`
--
--   shelf:<category>    lines, sorted as text
--   index:<0 to 16383>  7 hex digits of the hash of a category and a word, followed by a line's id
--   retention           hash: `limit`, and `dropped:<category>`, the id of the newest line that was dropped
--   writers             hash: `<total> <last seen>` by process, followed by ` told` once it is reported as silent
--   crowded             the lowered limit, while Redis is short of memory
--
-- Most words are ids that only one line has. So words share index keys, and at the default limit each key is small
-- enough for Redis to pack it.
local base = prefix..'activity:'
local retention, writers = base..'retention', base..'writers'

local function linesKey(category) return base..'shelf:'..category end

-- Returns the index key, and what its members for this word start with.
local function indexFor(category, word)
  local hash = redis.sha1hex(category..' '..word)
  return base..'index:'..int(tonumber(string.sub(hash, 1, 4), 16) % 16384), string.sub(hash, 5, 11)
end

local function lineId(line) return string.sub(line, 1, ID_CHARS) end
local function indexedWords(line) return string.gmatch(string.match(line, '|([^|]*)|') or '', '%S+') end

local function findLine(category, id)
  return redis.call('ZRANGEBYLEX', linesKey(category), '['..id, '('..id..'~', 'LIMIT', 0, 1)[1]
end

local function removeLine(category, line)
  redis.call('ZREM', linesKey(category), line)
  local id = lineId(line)
  for word in indexedWords(line) do
    local key, tag = indexFor(category, word)
    redis.call('ZREM', key, tag..id)
  end
end
