// Keys: `approvals` (JSON by id), `approval-contents` (by `<id> <part>`), `approval-index:<tag>` (orders, sorted as
// text), `approval-marks` (ids by dedupe key), `approval-marks:<id>` (its dedupe keys) and `approval-ends` (`<id>` and
// `<id> content` by when they go).
import { parseJson } from "../../core/objects/object.ts";
import {
  type Addition,
  type ApprovalStore,
  type ContentPart,
  type Contents,
  MAX_DEDUPE_KEYS,
  type StoredApproval,
} from "../ports/approvals.ts";
import { PRUNE_BATCH } from "../ports/batches.ts";
import { type Connection, Script } from "./connection.ts";
import type { WakeUps } from "./wake-ups.ts";

const SHARED = `
local records, contents, dedupe, ends = prefix..'approvals', prefix..'approval-contents', prefix..'approval-marks', prefix..'approval-ends'
local function read(id)
  local ok, record = pcall(cjson.decode, redis.call('HGET', records, id) or '')
  return ok and type(record) == 'table' and type(record.tags) == 'table' and record or nil
end
local function unlist(record)
  for _, tag in ipairs(record.tags) do redis.call('ZREM', prefix..'approval-index:'..tag, record.order) end
end
local function put(json, old)
  local record = cjson.decode(json)
  redis.call('HSET', records, record.id, json)
  if old then unlist(old) end
  for _, tag in ipairs(record.tags) do redis.call('ZADD', prefix..'approval-index:'..tag, 0, record.order) end
  redis.call('ZADD', ends, int(record.contentUntilMs), record.id..' content', int(record.keepUntilMs), record.id)
end
local function addDedupeKey(id, name)
  redis.call('HSET', dedupe, name, id)
  redis.call('SADD', dedupe..':'..id, name)
end
`;

/** ARGV: the id, the JSON, the request, the id that it replaces, the quota's tag and size, then the dedupe keys. */
const ADD = new Script(`${SHARED}
if (redis.call('HGET', dedupe, ARGV[7]) or '') ~= ARGV[4] then return 'raced' end
if redis.call('ZCARD', prefix..'approval-index:'..ARGV[5]) >= tonumber(ARGV[6]) then return 'full' end
put(ARGV[2])
redis.call('HSET', contents, ARGV[1]..' request', ARGV[3])
for i = 7, #ARGV do addDedupeKey(ARGV[1], ARGV[i]) end
return 'added'
`);

/** ARGV: the id, the JSON, its version, the answer or nothing, the request or nothing. */
const REPLACE = new Script(`${SHARED}
local old = read(ARGV[1])
if not old or old.version ~= ARGV[3] - 1 then return 0 end
-- A script that has begun to write may go on when Redis is full, and a result must be stored.
redis.call('HDEL', records, 'nothing')
put(ARGV[2], old)
if ARGV[4] ~= '' then redis.call('HSET', contents, ARGV[1]..' answer', ARGV[4]) end
if ARGV[5] ~= '' then redis.call('HSET', contents, ARGV[1]..' request', ARGV[5]) end
redis.pcall('PUBLISH', prefix..'approvals', '')
return 1
`);

/** ARGV: the id, the key. */
const ADD_DEDUPE_KEY = new Script(`${SHARED}
if redis.call('HEXISTS', records, ARGV[1]) == 1 and redis.call('SCARD', dedupe..':'..ARGV[1]) < ${MAX_DEDUPE_KEYS} then
  addDedupeKey(ARGV[1], ARGV[2])
end
`);

/** ARGV: the time, the batch size. */
const PRUNE = new Script(`${SHARED}
local ended = redis.call('ZRANGEBYSCORE', ends, '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, member in ipairs(ended) do
  local id = string.match(member, '^%S*')
  redis.call('HDEL', contents, id..' request', id..' answer')
  if id == member then
    unlist(read(id) or {tags = {}})
    for _, name in ipairs(redis.call('SMEMBERS', dedupe..':'..id)) do
      if redis.call('HGET', dedupe, name) == id then redis.call('HDEL', dedupe, name) end
    end
    redis.call('DEL', dedupe..':'..id)
    redis.call('HDEL', records, id)
  end
  redis.call('ZREM', ends, member)
end
return #ended
`);

const NOW = new Script("return now");

export class RedisApprovals implements ApprovalStore {
  /** A Redis that restarts or is replaced begins a new epoch. */
  readonly trustedSinceMs = 0;

  constructor(
    private readonly connection: Connection,
    private readonly wakeUps: WakeUps,
  ) {}

  now(): Promise<number> {
    return this.connection.script(NOW, []);
  }

  add({ record, request, dedupeKeys, replaces = "", quota }: Addition): ReturnType<ApprovalStore["add"]> {
    const args = [record.id, JSON.stringify(record), request, replaces, quota.tag, quota.most, ...dedupeKeys];
    return this.connection.script(ADD, args);
  }

  async replace(record: StoredApproval, { answer = "", request = "" }: Contents = {}): Promise<boolean> {
    const args = [record.id, JSON.stringify(record), record.version, answer, request];
    return (await this.connection.script(REPLACE, args)) === 1;
  }

  async addDedupeKey(id: string, key: string): Promise<void> {
    await this.connection.script(ADD_DEDUPE_KEY, [id, key]);
  }

  async find(dedupeKeys: readonly string[]): Promise<(string | undefined)[]> {
    const ids = await this.connection.run((client) =>
      client.hmget(`${this.connection.prefix}approval-marks`, ...dedupeKeys),
    );
    return ids.map((id) => id ?? undefined);
  }

  async #field(key: string, field: string): Promise<string | undefined> {
    return (await this.connection.run((client) => client.hget(this.connection.prefix + key, field))) ?? undefined;
  }

  async get(id: string): Promise<StoredApproval | undefined> {
    const json = await this.#field("approvals", id);
    return (parseJson(json ?? "") ?? undefined) as StoredApproval | undefined;
  }

  content(id: string, part: ContentPart): Promise<string | undefined> {
    return this.#field("approval-contents", `${id} ${part}`);
  }

  orders(tag: string, before: string, limit: number): Promise<string[]> {
    const index = `${this.connection.prefix}approval-index:${tag}`;
    return this.connection.run((client) =>
      client.zrevrangebylex(index, before ? `(${before}` : "+", "-", "LIMIT", 0, limit),
    );
  }

  async prune(nowMs: number): Promise<boolean> {
    return (await this.connection.script<number>(PRUNE, [nowMs, PRUNE_BATCH])) === PRUNE_BATCH;
  }

  watch(listener: () => void): () => void {
    return this.wakeUps.watch("approvals", listener);
  }
}
