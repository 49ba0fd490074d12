// Reads the queues for lists and backups.
import { batches, MERGE_BATCH } from "../../ports/batches.ts";
import type {
  DeliveryKey,
  DeliveryPage,
  DeliveryState,
  DeliveryStatus,
  UndeliveredEvent,
} from "../../ports/deliveries.ts";
import type { Connection } from "../connection.ts";
import { loadScript } from "../script.ts";

/** In the order of a list. */
const STATES: DeliveryState[] = ["failed", "pending", "withheld", "delivered"];

const NON_EMPTY = loadScript("queue/non-empty");
const READ = loadScript("queue/read");

const TEST_EVENT_ID = /^[\w.]+_0{10,}$/;

type Stored = DeliveryStatus & { bodyId: string };
type List = [subscriptionId: string, state: DeliveryState, count: number];

/** lua/shared/queue.lua describes the keys. */
export const queueKey = ({ prefix }: Connection, ...parts: string[]): string => `${prefix}queue2:${parts.join(":")}`;

export const keyArguments = (keys: readonly DeliveryKey[]): string[] =>
  keys.flatMap(({ subscriptionId, name }) => [subscriptionId, name]);

const keysOf = (subscriptionId: string, names: Iterable<string>): DeliveryKey[] =>
  Array.from(names, (name) => ({ subscriptionId, name }));

async function nonEmptyLists(connection: Connection, ids: readonly string[], states: string[]): Promise<List[]> {
  const lists: List[] = [];
  for (const batch of batches(ids, MERGE_BATCH))
    lists.push(...(await connection.script<List[]>(NON_EMPTY, [states.join(" "), ...batch])));
  return lists;
}

async function readDeliveries(connection: Connection, keys: readonly DeliveryKey[]): Promise<Stored[]> {
  const found: Stored[] = [];
  for (const batch of batches(keys, MERGE_BATCH))
    for (const json of await connection.script<string[]>(READ, keyArguments(batch))) found.push(JSON.parse(json));
  return found;
}

/** Only the Dashboard's test events share an id, so only they are worth a scan for their other types. */
export async function deliveriesOfEvent(
  connection: Connection,
  subscriptionIds: readonly string[],
  eventId: string,
): Promise<DeliveryStatus[]> {
  const keys = subscriptionIds.map((subscriptionId) => ({ subscriptionId, name: eventId }));
  for (const { subscriptionId } of TEST_EVENT_ID.test(eventId) ? [...keys] : []) {
    const key = queueKey(connection, subscriptionId, "deliveries");
    const pages = connection.scan((cursor) =>
      connection.run((client) => client.hscan(key, cursor, "MATCH", `${eventId}~*`, "COUNT", MERGE_BATCH)),
    );
    const names = new Set<string>();
    for await (const flat of pages) for (const [name] of batches(flat, 2)) names.add(name as string);
    keys.push(...keysOf(subscriptionId, names));
  }
  return readDeliveries(connection, keys);
}

/** `pending` is scanned twice, so that a delivery that fails or is retried meanwhile is not missed. */
async function undeliveredNames(connection: Connection, id: string): Promise<Set<string>> {
  const names = new Set<string>();
  for (const state of ["pending", "failed", "pending"]) {
    const key = queueKey(connection, id, state);
    const pages = connection.scan((cursor) =>
      connection.run((client) => client.zscan(key, cursor, "COUNT", MERGE_BATCH)),
    );
    for await (const flat of pages) for (const [name] of batches(flat, 2)) names.add(name as string);
  }
  return names;
}

export async function listDeliveries(
  connection: Connection,
  subscriptionIds: readonly string[],
  wanted: DeliveryState | undefined,
  from: string,
  limit: number,
): Promise<DeliveryPage | undefined> {
  const states: string[] = wanted ? [wanted] : STATES;
  const [, fromId = "", fromState = "", fromIndex = "0"] = /^(\w+)\.(\w+)\.(\d{1,9})$/.exec(from) ?? [];
  if (from !== "" && !states.includes(fromState)) return undefined;
  const lists = await nonEmptyLists(connection, subscriptionIds.toSorted(), states);
  const total = lists.reduce((sum, [, , count]) => sum + count, 0);
  const deliveries: DeliveryStatus[] = [];
  let room = limit;
  for (const [id, state] of lists) {
    if (id < fromId || (id === fromId && states.indexOf(state) < states.indexOf(fromState))) continue;
    const first = id === fromId && state === fromState ? Number(fromIndex) : 0;
    const key = queueKey(connection, id, state);
    const names = await connection.run((client) => client.zrevrange(key, first, first + room));
    const found = await readDeliveries(connection, keysOf(id, names));
    deliveries.push(...found.slice(0, room).filter((each) => !wanted || each.state === wanted));
    if (found.length > room) return { deliveries, total, next: `${id}.${state}.${first + room}` };
    room -= found.length;
  }
  return { deliveries, total, next: "" };
}

/** Bodies are read one at a time, since together they can be large. */
export async function* undelivered(
  connection: Connection,
  subscriptionIds: readonly string[],
): AsyncGenerator<UndeliveredEvent> {
  const ids = new Set((await nonEmptyLists(connection, subscriptionIds, ["pending", "failed"])).map(([id]) => id));
  const byBody = new Map<string, [Stored, ...Stored[]]>();
  for (const id of ids)
    for (const delivery of await readDeliveries(connection, keysOf(id, await undeliveredNames(connection, id))))
      if (!byBody.get(delivery.bodyId)?.push(delivery)) byBody.set(delivery.bodyId, [delivery]);

  for (const [bodyId, deliveries] of byBody) {
    const [{ eventId, eventType }] = deliveries;
    const sealedBody = await readSealedBody(connection, bodyId);
    const recipients = deliveries.map(({ subscriptionId, sealedKey }) => ({ subscriptionId, sealedKey }));
    if (sealedBody) yield { eventId, eventType, sealedBody, recipients };
  }
}

export async function readSealedBody(connection: Connection, bodyId: string): Promise<string | undefined> {
  return (await connection.run((client) => client.hget(queueKey(connection, "body", bodyId), "text"))) ?? undefined;
}
