-- Makes deliveries due now, except those that a relay has claimed, and those that are not as expected.
-- ARGV: the expected state and attempts, each '' for any, then pairs of a subscription and a name.
-- Returns, for each delivery that exists, whether it was as expected, and how it is now.
-- #include shared/queue

local state, attempts = ARGV[1], tonumber(ARGV[2])
local results = {}
for i = 3, #ARGV, 2 do
  local sub, name = ARGV[i], ARGV[i + 1]
  local delivery = read(sub, name)
  if delivery then
    local isExpected = (state == '' or delivery.state == state) and (not attempts or delivery.attempts == attempts)
    if isExpected and tonumber(redis.call('ZSCORE', q..sub..':pending', name)) ~= math.huge then
      schedule(sub, now)
      put(delivery, 'pending', now)
    end
    results[#results + 1] = {isExpected and 1 or 0, describe(sub, name)}
  end
end
return results
