-- Returns how many relays are taking deliveries from the queues.
-- #include shared/queue

return redis.call('ZCOUNT', q..'relays', int(now - CLAIM_MS), '+inf')
