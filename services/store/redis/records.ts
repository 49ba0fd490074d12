// Keys: `records` (JSON by id), `index:<tag>` (orders, sorted as text), `record-expiries` (orders by when they
// expire), `record-ends` (ids by when they go) and `revoked-up-to` (a position in the feed).
import { PRUNE_BATCH } from "../ports/batches.ts";
import type { Position } from "../ports/feed.ts";
import { type CredentialRecord, REVOKED, type RecordStore, UNEXPIRED } from "../ports/records.ts";
import { START } from "../ports/scan.ts";
import { type Connection, Script } from "./connection.ts";

/** ARGV: the id, the JSON, the order, when it goes, when it expires, then the tags. */
const PUT = new Script(`
redis.call('HSET', prefix..'records', ARGV[1], ARGV[2])
if ARGV[4] ~= '0' then redis.call('ZADD', prefix..'record-ends', ARGV[4], ARGV[1]) end
if ARGV[5] ~= '0' then redis.call('ZADD', prefix..'record-expiries', ARGV[5], ARGV[3]) end
for i = 6, #ARGV do redis.call('ZADD', prefix..'index:'..ARGV[i], 0, ARGV[3]) end
`);

/** ARGV: the tag, the upper bound, the limit. */
const PAGE = new Script(`
local page = {}
for _, order in ipairs(redis.call('ZREVRANGEBYLEX', prefix..'index:'..ARGV[1], ARGV[2], '-', 'LIMIT', 0, ARGV[3])) do
  page[#page + 1] = redis.call('HGET', prefix..'records', string.match(order, 'cred_.*')) or nil
end
return page
`);

/** ARGV: pairs of an id and an order. A record may have gone since it was read. */
const MARK_REVOKED = new Script(`
for i = 1, #ARGV, 2 do
  if redis.call('HEXISTS', prefix..'records', ARGV[i]) == 1 then redis.call('ZADD', prefix..'index:${REVOKED}', 0, ARGV[i + 1]) end
end
`);

/** ARGV: the time, the batch size. */
const PRUNE = new Script(`
local orders = redis.call('ZRANGEBYSCORE', prefix..'record-expiries', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, order in ipairs(orders) do
  redis.call('ZREM', prefix..'index:${UNEXPIRED}', order)
  redis.call('ZREM', prefix..'record-expiries', order)
end
local ids = redis.call('ZRANGEBYSCORE', prefix..'record-ends', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, id in ipairs(ids) do
  local record = cjson.decode(redis.call('HGET', prefix..'records', id) or '{"tags":[],"counters":[]}')
  for _, tag in ipairs(record.tags) do redis.call('ZREM', prefix..'index:'..tag, record.order) end
  redis.call('ZREM', prefix..'index:${REVOKED}', record.order or '')
  for _, key in ipairs(record.counters) do redis.call('DEL', prefix..'counter:'..key) end
  redis.call('HDEL', prefix..'records', id)
  redis.call('ZREM', prefix..'record-ends', id)
end
return math.max(#orders, #ids)
`);

export class RedisRecords implements RecordStore {
  constructor(private readonly connection: Connection) {}

  async put(record: CredentialRecord): Promise<void> {
    await this.connection.script(PUT, [
      record.id,
      JSON.stringify(record),
      record.order,
      record.keepUntilMs,
      record.expireTimeMs,
      ...record.tags,
    ]);
  }

  async get(id: string): Promise<CredentialRecord | undefined> {
    const json = await this.connection.run((client) => client.hget(`${this.connection.prefix}records`, id));
    return json === null ? undefined : JSON.parse(json);
  }

  async page(tag: string, before: string, limit: number): Promise<CredentialRecord[]> {
    const page = await this.connection.script<string[]>(PAGE, [tag, before ? `(${before}` : "+", limit]);
    return page.map((json) => JSON.parse(json));
  }

  orders(tag: string, before: string, limit: number): Promise<string[]> {
    const index = `${this.connection.prefix}index:${tag}`;
    return this.connection.run((client) =>
      client.zrevrangebylex(index, before ? `(${before}` : "+", "-", "LIMIT", 0, limit),
    );
  }

  async markRevoked(records: readonly CredentialRecord[]): Promise<void> {
    if (records.length > 0)
      await this.connection.script(
        MARK_REVOKED,
        records.flatMap(({ id, order }) => [id, order]),
      );
  }

  async revokedUpTo(): Promise<Position> {
    const json = await this.connection.run((client) => client.get(`${this.connection.prefix}revoked-up-to`));
    return json === null ? START : JSON.parse(json);
  }

  async setRevokedUpTo(position: Position): Promise<void> {
    await this.connection.run((client) =>
      client.set(`${this.connection.prefix}revoked-up-to`, JSON.stringify(position)),
    );
  }

  async prune(nowMs: number): Promise<boolean> {
    return (await this.connection.script<number>(PRUNE, [nowMs, PRUNE_BATCH])) === PRUNE_BATCH;
  }
}
