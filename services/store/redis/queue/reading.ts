// Lists and backups, which read both formats and change neither.
import { batches, MERGE_BATCH } from "../../ports/batches.ts";
import type { Delivery, DeliveryPage, DeliveryState, UndeliveredEvent } from "../../ports/deliveries.ts";
import { type Connection, Script } from "../connection.ts";
import { FORMER_FUNCTIONS } from "./format-1.ts";
import { QUEUE, QUEUE_FUNCTIONS } from "./scripts.ts";

/** A shelf is a list of names. Those of format 1 start with `1-`. */
const SHELVES: Record<DeliveryState, string[]> = {
  failed: ["failed", "1-failed"],
  pending: ["pending", "1-delayed", "1-active", "1-wait"],
  withheld: ["withheld", "1-completed"],
  delivered: ["delivered", "1-completed"],
};
const ALL_SHELVES = [...new Set(Object.values(SHELVES).flat())];
const UNDELIVERED = [...SHELVES.pending, ...SHELVES.failed];
/** A job of format 1 cannot be read without its body. */
const READ_AT_ONCE = 50;

const READING = `${QUEUE_FUNCTIONS}${FORMER_FUNCTIONS}
local function namesOn(sub, shelf, first, last)
  local former = string.match(shelf, '^1%-(.*)')
  return former and formerNames(sub, former, first, last) or redis.call('ZREVRANGE', q..sub..':'..shelf, first, last)
end
`;

/** ARGV: the shelves with spaces between, then the subscriptions. Gives pairs of a subscription and a shelf. */
const OCCUPIED = new Script(`${READING}
local places = {}
for i = 2, #ARGV do
  for shelf in string.gmatch(ARGV[1], '%S+') do
    if namesOn(ARGV[i], shelf, 0, 0)[1] then places[#places + 1] = {ARGV[i], shelf} end
  end
end
return places
`);

/** ARGV: the subscription, the first and last index, then the shelves. Gives pairs of a shelf and a name. */
const NAMES = new Script(`${READING}
local found = {}
for i = 4, #ARGV do
  for _, name in ipairs(namesOn(ARGV[1], ARGV[i], ARGV[2], ARGV[3])) do found[#found + 1] = {ARGV[i], name} end
end
return found
`);

/** ARGV: the subscription, then pairs of a shelf and a name. A delivery may have moved to format 2 meanwhile. */
const READ = new Script(`${READING}
local found = {}
for i = 2, #ARGV, 2 do
  local delivery = read(ARGV[1], ARGV[i + 1])
  local former = not delivery and string.match(ARGV[i], '^1%-(.*)')
  if former then delivery = readFormer(ARGV[1], former, ARGV[i + 1]) end
  if delivery then found[#found + 1] = cjson.encode(delivery) end
end
return found
`);

/** ARGV: the subscription, the name. */
const BODY_OF = new Script(`${READING}
local delivery = read(ARGV[1], ARGV[2])
if delivery then return redis.call('HGET', q..'body:'..delivery.bodyId, 'text') end
return select(2, readFormer(ARGV[1], 'wait', ARGV[2])) or false
`);

type Stored = Delivery & { bodyId: string };
type Place = [subscriptionId: string, shelf: string];

async function* occupied(connection: Connection, ids: readonly string[], shelves: string[]): AsyncGenerator<Place> {
  for (const batch of batches(ids, MERGE_BATCH))
    yield* await connection.script<Place[]>(OCCUPIED, [shelves.join(" "), ...batch]);
}

type Named = [shelf: string, name: string];

const namesOn = (
  connection: Connection,
  id: string,
  shelves: readonly string[],
  first: number,
  last: number,
): Promise<Named[]> => connection.script(NAMES, [id, first, last, ...shelves]);

async function readNamed(connection: Connection, subscriptionId: string, names: readonly Named[]): Promise<Stored[]> {
  const found: Stored[] = [];
  for (const batch of batches(names, READ_AT_ONCE))
    for (const json of await connection.script<string[]>(READ, [subscriptionId, ...batch.flat()]))
      found.push(JSON.parse(json));
  return found;
}

/** Deliveries move between shelves all the time, so these are read in the order in which they move. */
async function undeliveredNames(connection: Connection, id: string): Promise<Named[]> {
  const former = await namesOn(
    connection,
    id,
    UNDELIVERED.filter((shelf) => shelf.startsWith("1-")),
    0,
    -1,
  );
  const shelfOf = new Map(former.map(([shelf, name]) => [name, shelf]));
  for (const shelf of ["pending", "failed", "pending"]) {
    const key = `${connection.prefix}${QUEUE}${id}:${shelf}`;
    let cursor = "0";
    do {
      const [next, flat] = await connection.run((client) => client.zscan(key, cursor, "COUNT", MERGE_BATCH));
      for (const [name] of batches(flat, 2)) shelfOf.set(name as string, shelf);
      cursor = next;
    } while (cursor !== "0");
  }
  return [...shelfOf].map(([name, shelf]) => [shelf, name]);
}

export async function listDeliveries(
  connection: Connection,
  subscriptionIds: readonly string[],
  state: DeliveryState | undefined,
  from: string,
  limit: number,
): Promise<DeliveryPage | undefined> {
  const shelves = state ? SHELVES[state] : ALL_SHELVES;
  const [, fromId = "", fromShelf = "", fromIndex = "0"] = /^(\w+)\.([\w-]+)\.(\d{1,9})$/.exec(from) ?? [];
  if (from !== "" && !shelves.includes(fromShelf)) return undefined;
  const ids = subscriptionIds.filter((id) => id >= fromId).sort();
  const deliveries: Delivery[] = [];
  let room = limit;
  for await (const [id, shelf] of occupied(connection, ids, shelves)) {
    if (id === fromId && shelves.indexOf(shelf) < shelves.indexOf(fromShelf)) continue;
    const first = id === fromId && shelf === fromShelf ? Number(fromIndex) : 0;
    const found = await readNamed(connection, id, await namesOn(connection, id, [shelf], first, first + room));
    deliveries.push(...found.slice(0, room).filter((each) => !state || each.state === state));
    if (found.length > room) return { deliveries, next: `${id}.${shelf}.${first + room}` };
    room -= found.length;
  }
  return { deliveries, next: "" };
}

export async function undelivered(
  connection: Connection,
  subscriptionIds: readonly string[],
): Promise<{ fitFormat1: boolean; events: AsyncIterable<UndeliveredEvent> }> {
  const ids = new Set<string>();
  for await (const [id] of occupied(connection, subscriptionIds, UNDELIVERED)) ids.add(id);
  const byBody = new Map<string, [Stored, ...Stored[]]>();
  for (const id of ids)
    for (const delivery of await readNamed(connection, id, await undeliveredNames(connection, id))) {
      const bodyId = delivery.bodyId || `${id}:${delivery.name}`;
      if (!byBody.get(bodyId)?.push(delivery)) byBody.set(bodyId, [delivery]);
    }

  async function* events(): AsyncGenerator<UndeliveredEvent> {
    for (const deliveries of byBody.values()) {
      const [{ subscriptionId, name, eventId, eventType, bodyId }] = deliveries;
      const sealedBody = await (bodyId
        ? sealedBodyOf(connection, bodyId)
        : connection.script<string | null>(BODY_OF, [subscriptionId, name]));
      const recipients = deliveries.map((each) => ({ subscriptionId: each.subscriptionId, sealedKey: each.sealedKey }));
      if (sealedBody) yield { eventId, eventType, sealedBody, recipients };
    }
  }
  return { fitFormat1: [...byBody.values()].every(([{ sealedKey }]) => sealedKey === ""), events: events() };
}

export async function sealedBodyOf(connection: Connection, bodyId: string): Promise<string | undefined> {
  return (
    (await connection.run((client) => client.hget(`${connection.prefix}${QUEUE}body:${bodyId}`, "text"))) ?? undefined
  );
}
