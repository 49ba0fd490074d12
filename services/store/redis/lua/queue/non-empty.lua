-- ARGV: the states, separated by spaces, then the subscriptions. Returns triples of a subscription, a state and a count.
-- #include shared/queue

local found = {}
for i = 2, #ARGV do
  for state in string.gmatch(ARGV[1], '%S+') do
    local count = redis.call('ZCARD', q..ARGV[i]..':'..state)
    if count > 0 then found[#found + 1] = {ARGV[i], state, count} end
  end
end
return found
