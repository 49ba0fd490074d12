-- #include shared/epoch

if epoch == callerEpoch then
  redis.call('HSET', meta, 'seeded', '1')
  redis.pcall('PUBLISH', prefix..'feed', '')
end
