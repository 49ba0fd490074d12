-- Forgets the process ARGV[1], and its lease.
redis.call('HDEL', prefix..'processes', ARGV[1])
redis.call('HDEL', prefix..'leases', ARGV[1])
redis.pcall('PUBLISH', prefix..'confirmations', '')
