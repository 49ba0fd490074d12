-- ARGV: the cursor, and what the keys start with. Returns the next cursor and the keys.
-- #include shared/counters

return {scanKeys(ARGV[1], ARGV[2], 1000)}
