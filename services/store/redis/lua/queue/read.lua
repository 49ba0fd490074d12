-- ARGV: pairs of a subscription and a name. Returns those deliveries that exist.
-- #include shared/queue

local found = {}
for i = 1, #ARGV, 2 do found[#found + 1] = describe(ARGV[i], ARGV[i + 1]) end
return found
