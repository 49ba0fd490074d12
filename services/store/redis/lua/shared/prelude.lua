-- Every script starts with this. Its one declared key is the prefix of all our keys, which is a hash tag.
local prefix = KEYS[1]

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- Lua would write a large number with an exponent.
local function int(number) return string.format('%.0f', number) end

-- Redis checks `maxmemory` only at a script's first write, and never for a deletion. So after this, the script may
-- write although Redis is full. Returns an error reply if Redis refuses writes for another reason.
local function ignoreMaxMemory()
  local reply = redis.pcall('HDEL', prefix..'meta', 'nothing')
  return type(reply) == 'table' and reply or nil
end
