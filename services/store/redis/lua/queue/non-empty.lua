-- ARGV: the states, separated by spaces, then the subscriptions. Returns pairs of a subscription and a state.
-- #include shared/queue

local found = {}
for i = 2, #ARGV do
  for state in string.gmatch(ARGV[1], '%S+') do
    if redis.call('EXISTS', q..ARGV[i]..':'..state) == 1 then found[#found + 1] = {ARGV[i], state} end
  end
end
return found
