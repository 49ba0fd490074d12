-- #include shared/epoch

return {epoch, revision, now, redis.call('HGETALL', processes)}
