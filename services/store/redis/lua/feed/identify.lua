-- Returns the current epoch, and the store's first one.
-- #include shared/epoch

return {epoch, redis.call('HGET', meta, 'first')}
