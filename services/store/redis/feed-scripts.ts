// Keys: `meta` (hash), `log` (entries by revision), `entries` (each key's current entry), `ends` (keys by their last
// minute), `leases` and `processes` (hashes). None has a TTL, since an evicted revocation would be an undone one.
import { PRESENCE_MS } from "../ports/feed.ts";
import { Script } from "./connection.ts";
import { openEpoch } from "./epoch.ts";
import { COUNT_REPLICAS } from "./replicas.ts";

const OPEN_EPOCH = openEpoch();

const PAGE = `
local from = epoch == ARGV[3] and ARGV[4] or '0'
local lines = redis.call('ZRANGEBYSCORE', log, '('..from, '+inf', 'LIMIT', 0, ARGV[5])
local more = #lines == tonumber(ARGV[5])
if more then revision = tonumber(redis.call('ZSCORE', log, lines[#lines])) end
local page = {epoch, revision, more and 1 or 0, seeded, now, table.concat(lines, '\\n')}
`;

/**
 * A master that cannot save takes no revocation, so it can still say that there is none. The lease is then what the
 * next write will make of it. But a master that lacks the replicas it needs may have been replaced by one that does
 * take revocations, and Redis names that fault only when there is no other.
 */
const READ_ONLY = `
local replication = redis.pcall('INFO', 'replication')
if not ended and string.find(refusal.err, 'MISCONF') and type(replication) == 'string' then
  if not string.find(replication, 'role:master') then return redis.error_reply('READONLY replica') end
  if string.find(replication, 'min_slaves_good_slaves:0') then return redis.error_reply('NOREPLICAS none is in sync') end
  ${PAGE}
  local endsAt = tonumber(string.match(redis.call('HGET', leases, ARGV[6]) or '', '%d+$')) or written
  page[7], page[8] = refusal.err, endsAt == 0 and -1 or math.max(0, endsAt - (paused and written or now) - 1)
  return page
end
`;

/** ARGV: 5 the page size, 6 the lease's holder or nothing, 7 its length or 0 for no end, 8 the process or nothing, 9 what it is. */
export const READ = new Script(`${openEpoch(READ_ONLY)}${PAGE}
if not more and ARGV[6] ~= '' then
  local confirmed = ARGV[3]..' '..ARGV[4]..' '
  local before = redis.call('HGET', leases, ARGV[6]) or ''
  redis.call('HSET', leases, ARGV[6], confirmed..(ARGV[7] == '0' and '0' or int(now + ARGV[7] + 1)))
  if string.sub(before, 1, #confirmed) ~= confirmed then redis.pcall('PUBLISH', prefix..'confirmations', '') end
end
if ARGV[8] ~= '' then redis.call('HSET', prefix..'processes', ARGV[8], int(now)..' '..epoch..' '..int(revision)..' '..ARGV[9]) end
return page
`);

/**
 * ARGV: 5 the highest version that the first entry may replace; then pairs of an entry and its last
 * minute, which is empty if it stays. Gives -1 for an unknown number of replicas, and nothing if 5 stops it.
 */
export const MERGE = new Script(`${OPEN_EPOCH}
local function versionOf(line) return tonumber(string.match(line, ' (%d+)')) end
local function supersedes(line, old)
  if versionOf(line) ~= versionOf(old) then return versionOf(line) > versionOf(old) end
  if line == old then return false end
  return tonumber(string.sub(redis.sha1hex(line), 1, 12), 16) > tonumber(string.sub(redis.sha1hex(old), 1, 12), 16)
end
local present = ARGV[6] and redis.call('HGET', entries, string.match(ARGV[6], '^%S+'))
local conflict = present and versionOf(present) > tonumber(ARGV[5])
local before = revision
-- On a conflict it merges only what is present, so that the caller can read that even if the log has lost it.
for i = 6, conflict and 6 or #ARGV, 2 do
  local line = conflict and present or ARGV[i]
  local key = string.match(line, '^%S+')
  local old = redis.call('HGET', entries, key)
  if old and not supersedes(line, old) then line = old end
  if line ~= old or not redis.call('ZSCORE', log, line) then
    revision = revision + 1
    redis.call('ZADD', log, int(revision), line)
  end
  if line ~= old then
    redis.call('HSET', entries, key, line)
    if old then redis.call('ZREM', log, old) end
    if ARGV[i + 1] ~= '' then redis.call('ZADD', ends, ARGV[i + 1], key) elseif old then redis.call('ZREM', ends, key) end
  end
end
redis.call('HSET', meta, 'revision', int(revision), 'size', redis.call('ZCARD', log))
if revision > before then redis.pcall('PUBLISH', prefix..'feed', '') end
if conflict then return false end
return {epoch, revision, ${COUNT_REPLICAS}}
`);

export const MARK_SEEDED = new Script(`${OPEN_EPOCH}
if epoch == ARGV[3] then
  redis.call('HSET', meta, 'seeded', '1')
  redis.pcall('PUBLISH', prefix..'feed', '')
end
`);

export const LEASES = new Script(`${OPEN_EPOCH}
local all, live = redis.call('HGETALL', leases), {}
for i = 1, #all, 2 do
  local endsAt = tonumber(string.match(all[i + 1], '%d+$'))
  if endsAt == 0 or endsAt > now then live[#live + 1] = {all[i], all[i + 1]} else redis.call('HDEL', leases, all[i]) end
end
return {epoch, now - started, now, live}
`);

export const PROCESSES = new Script(`${OPEN_EPOCH}
return {epoch, revision, now, redis.call('HGETALL', prefix..'processes')}
`);

export const RELEASE_LEASE = new Script(`
redis.call('HDEL', prefix..'processes', ARGV[1])
redis.call('HDEL', prefix..'leases', ARGV[1])
redis.pcall('PUBLISH', prefix..'confirmations', '')
`);

/** ARGV: 5 the caller's time, 6 the batch size. The earlier clock counts, so one that runs ahead drops nothing. */
export const PRUNE = new Script(`${OPEN_EPOCH}
local minute = math.floor(math.min(now, tonumber(ARGV[5])) / 60000)
local keys = redis.call('ZRANGEBYSCORE', ends, '-inf', '('..int(minute), 'LIMIT', 0, ARGV[6])
for _, key in ipairs(keys) do
  redis.call('ZREM', log, redis.call('HGET', entries, key) or '')
  redis.call('HDEL', entries, key)
  redis.call('ZREM', ends, key)
end
redis.call('HSET', meta, 'size', redis.call('ZCARD', log))
local processes = redis.call('HGETALL', prefix..'processes')
for i = 1, #processes, 2 do
  local silent = now - string.match(processes[i + 1], '^%d+') > ${PRESENCE_MS}
  if silent and redis.call('HEXISTS', leases, processes[i]) == 0 then redis.call('HDEL', prefix..'processes', processes[i]) end
end
return #keys
`);
