-- Runs a write at most once, and leaves a receipt for it. receipts.ts explains why.
-- ARGV: the epoch, the deadline, the process, the write's number, the numbers of receipts to delete, then `args`.

-- `write` gets `args` and `origin`, the epoch's short name. It returns its reply, and a receipt if it changed anything.
local function once(write)
  local epoch, deadline, process, number, obsolete = unpack(ARGV, 1, 5)
  if redis.call('HGET', prefix..'meta', 'epoch') ~= epoch then return {'moved', now} end
  if now > tonumber(deadline) then return {'late', now} end

  local reply, receipt = write({unpack(ARGV, 6)}, string.sub(epoch, 1, 8))
  if not receipt then return {'read', now, reply} end

  local receipts = prefix..'receipts:'..process
  redis.call('HSET', receipts, number, receipt)
  for each in string.gmatch(obsolete, '%d+') do redis.call('HDEL', receipts, each) end
  redis.call('PEXPIRE', receipts, RECEIPT_KEEP_MS)
  return {'written', now, reply}
end
