-- Merges another copy of some rows into Redis's, by the rules of counters/join.ts. ARGV: the rows as JSON.
-- Returns the number of rows in which an amount that still counts was raised.
-- #include shared/counters

-- For each field, the sum of the changes that `other` has recorded and `copy` lacks.
local function missingChanges(copy, other)
  local changes = {}
  for note, value in pairs(other) do
    local sign, field = string.match(note, '^([+-])[^|]*|(.*)')
    if sign then
      field = string.gsub(field, '|', ' ')
      changes[field] = (changes[field] or 0) + math.max(0, value - (copy[note] or 0)) * (sign == '+' and 1 or -1)
    end
  end
  return changes
end

local function join(key, ours, theirs)
  local weLack, theyLack, raised = missingChanges(ours, theirs), missingChanges(theirs, ours), false
  for field, value in pairs(theirs) do
    local joined = math.max((ours[field] or 0) + (weLack[field] or 0), value + (theyLack[field] or 0))
    if joined ~= ours[field] then redis.call('HSET', key, field, int(joined)) end
    local freeAt = string.sub(field, 1, 1) == 'a' and theirs['f'..string.sub(field, 2)]
    if freeAt and (freeAt == 0 or freeAt > now) and joined > (ours[field] or 0) then raised = true end
  end
  return raised
end

local raisedRows = 0
for _, row in ipairs(cjson.decode(ARGV[1])) do
  local key, ours = counters..row.key, readFields(row.key)
  local isKnownAttempt = ours.uses and string.find(row.key, '^'..ATTEMPT_PREFIX)
  if not isKnownAttempt then
    local ttl = redis.call('PTTL', key)
    if join(key, ours, row.fields) then raisedRows = raisedRows + 1 end
    extendLife(row, ttl)
  elseif not ours.settled then
    -- Either copy may have missed a release, so only a charge that both have still pays for a retry.
    for field in pairs(ours) do
      if string.find(field, '^a ') and not row.fields[field] then redis.call('HDEL', key, field) end
    end
  end
end
return raisedRows
