// What every script of the feed begins with. The hash `meta` holds `format`, `epoch`, `first` (the store's first
// epoch), `started`, `seeded`, `server`, the log's `revision` and `size`, and `written` (the time of the last such script).
import { randomUUID } from "node:crypto";
import type { Position } from "../ports/feed.ts";
import { newerFormat, STORE_FORMAT } from "../ports/store.ts";
import { type Connection, Script } from "./connection.ts";

/**
 * Leases do not run during a time of more than this without a write, since Redis may have refused writes while proxies
 * went on reading. Every service writes once a second, so the lease of a dead proxy does run out.
 */
const PAUSE_AFTER_MS = 2000;

/**
 * Starts a new epoch if the store is empty, has lost entries, is another server than before (a restart or a failover
 * may have lost writes and leases), or is behind the caller. If Redis refuses writes, `whenRefused` may answer instead.
 * ARGV: 1 a fresh epoch, 2 whether the caller has reconnected, 3 and 4 the caller's epoch and revision.
 */
export const openEpoch = (whenRefused = ""): string => `
local meta, log, entries, ends, leases = prefix..'meta', prefix..'log', prefix..'entries', prefix..'ends', prefix..'leases'
local format, epoch, revision, server, size, started, seeded, written =
  unpack(redis.call('HMGET', meta, 'format', 'epoch', 'revision', 'server', 'size', 'started', 'seeded', 'written'))
if format and format ~= '${STORE_FORMAT}' then return redis.error_reply('FORMAT ${newerFormat("'..format..'")}') end
revision, written = tonumber(revision) or 0, tonumber(written) or now
local info = redis.pcall('INFO', 'server')
local runId = type(info) == 'string' and string.match(info, 'run_id:(%x+)') or nil
local moved = (runId and server and runId ~= server) or (not (runId and server) and ARGV[2] == '1')
local behind = epoch == ARGV[3] and revision < tonumber(ARGV[4])
local ended = not epoch or moved or behind or tonumber(size) ~= redis.call('ZCARD', log)
local paused = now - written > ${PAUSE_AFTER_MS}
-- A script that has begun to write may go on when Redis is full, as leases and revocations must.
local refusal = redis.pcall('HDEL', meta, 'nothing')
if type(refusal) == 'table' then
  ${whenRefused}
  return refusal
end
if paused then
  local all = redis.call('HGETALL', leases)
  for i = 1, #all, 2 do
    local confirmed, endsAt = string.match(all[i + 1], '^(.* )(%d+)$')
    if tonumber(endsAt) > written then redis.call('HSET', leases, all[i], confirmed..int(endsAt + now - written)) end
  end
end
if ended then
  local last = redis.call('ZRANGE', log, -1, -1, 'WITHSCORES')[2]
  epoch, started, seeded, revision = ARGV[1], now, '0', math.max(revision, tonumber(last) or 0)
  redis.call('HSET', meta, 'format', ${STORE_FORMAT}, 'epoch', epoch, 'revision', int(revision), 'started', int(now),
    'seeded', seeded, 'size', redis.call('ZCARD', log))
  redis.call('HDEL', meta, 'server')
  server = false
  redis.pcall('PUBLISH', prefix..'feed', '')
end
redis.call('HSET', meta, 'written', int(now))
redis.call('HSETNX', meta, 'first', epoch)
if runId and not server then redis.call('HSET', meta, 'server', runId) end
`;

export const IDENTIFY = new Script(`${openEpoch()}
return {epoch, redis.call('HGET', meta, 'first')}
`);

/** Runs a script that begins with `openEpoch`. */
export async function callInEpoch<Result>(
  connection: Connection,
  script: Script,
  { epoch, revision }: Position,
  args: readonly (string | number)[] = [],
): Promise<Result> {
  const { connects } = connection;
  // Where INFO is not allowed, a reconnection is the only sign that this may be another server.
  const reconnected = Number(connects > connection.connectsChecked);
  const result = await connection.script<Result>(script, [randomUUID(), reconnected, epoch, revision, ...args]);
  connection.connectsChecked = connects;
  return result;
}
