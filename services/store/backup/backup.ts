// A backup is JSON lines: a header with the format, one line for each item, and a last line that counts them.
import { ACTIVITY_ID, idIn, SHELVES } from "../../core/activity/entry.ts";
import { fitsFormat1 } from "../../core/credential/payload-format.ts";
import { type FeedEntry, formatEntry, formatOf, parseEntry } from "../../core/state/entry.ts";
import { isSealedInFormat2 } from "../../core/state/sealed.ts";
import { ALL_TIME, type Shelved, scanActivity } from "../ports/activity.ts";
import { batches, MERGE_BATCH } from "../ports/batches.ts";
import type { CounterRow } from "../ports/counters.ts";
import type { QueuedEvent, Recipient, UndeliveredEvent } from "../ports/deliveries.ts";
import type { CredentialRecord } from "../ports/records.ts";
import { START, scanAllRecords, scanFeed } from "../ports/scan.ts";
import type { Store } from "../ports/store.ts";
import { tooNewFor } from "../sync/processes.ts";

/** Format 2 has the same lines, with things among them that format 1 cannot read, and `event` and `activity` lines. */
const FORMATS = [1, 2];
const MAGIC = "stripe-proxy backup";

/** Format 1 has a copy of an event for each subscription. */
type LoneDelivery = QueuedEvent & { subscriptionId: string };

export interface Backup {
  feed: FeedEntry[];
  records: CredentialRecord[];
  counters: CounterRow[];
  events: UndeliveredEvent[];
  activity: Shelved[];
}

async function readAll<Item>(pages: AsyncIterable<Item[]>): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of pages) items.push(...page);
  return items;
}

async function hasActivity({ activity }: Store): Promise<boolean> {
  const newest = await Promise.all(SHELVES.map((shelf) => activity.page(shelf, ALL_TIME, 1)));
  return newest.flat().length > 0;
}

const isShelved = ({ shelf, line }: Shelved): boolean =>
  SHELVES.includes(shelf) && ACTIVITY_ID.test(idIn(line)) && !/[\0\n]/.test(line);

export async function* backupLines(store: Store, withActivity = true): AsyncGenerator<string> {
  // These are read first, since they decide the format: the lowest that holds them, so that older releases can restore it.
  const feed = await readAll(scanFeed(store));
  const records = await readAll(scanAllRecords(store));
  const subscriptions = feed.flatMap(({ key, value }) => (key.startsWith("s:") && value ? [key.slice(2)] : []));
  const queued = await store.deliveries?.undelivered([...new Set(subscriptions)]);
  const shelves = withActivity && (await hasActivity(store)) ? SHELVES : [];
  const fits =
    shelves.length === 0 &&
    (queued?.fitFormat1 ?? true) &&
    !feed.some((entry) => formatOf(entry) > 1 || isSealedInFormat2(entry)) &&
    records.every(({ payload }) => fitsFormat1(Buffer.from(payload, "base64")));
  yield `${JSON.stringify({ type: MAGIC, format: fits ? 1 : 2 })}\n`;

  let count = 0;
  const linesOf = (items: object[]): string => {
    count += items.length;
    return items.map((item) => `${JSON.stringify(item)}\n`).join("");
  };
  for (const batch of batches(feed, MERGE_BATCH)) yield linesOf(batch.map((entry) => ({ feed: formatEntry(entry) })));
  for (const batch of batches(records, MERGE_BATCH)) yield linesOf(batch.map((record) => ({ record })));
  for await (const counter of store.counters.dump()) yield linesOf([{ counter }]);
  for await (const event of queued?.events ?? []) yield linesOf([itemOf(event)]);
  for (const shelf of shelves)
    for await (const lines of scanActivity(store.activity, new Map([[shelf, ALL_TIME]])))
      yield linesOf(lines.flatMap((line) => (isShelved({ shelf, line }) ? [{ activity: { shelf, line } }] : [])));
  yield `${JSON.stringify({ end: count })}\n`;
}

function itemOf(event: UndeliveredEvent): object {
  const { recipients, ...queued } = event;
  const [{ subscriptionId, sealedKey }] = recipients as [Recipient];
  return sealedKey === "" ? { delivery: { subscriptionId, ...queued } } : { event };
}

const isText = (...values: unknown[]): boolean => values.every((value) => typeof value === "string");

function isWhole({ eventId, eventType, sealedBody, recipients }: UndeliveredEvent): boolean {
  return (
    isText(eventId, eventType, sealedBody) &&
    sealedBody !== "" &&
    recipients.every(
      ({ subscriptionId, sealedKey }) => isText(subscriptionId, sealedKey) && /^\w+$/.test(subscriptionId),
    )
  );
}

function sharedForm({ subscriptionId, ...event }: LoneDelivery): UndeliveredEvent {
  return { ...event, recipients: [{ subscriptionId, sealedKey: "" }] };
}

interface Item {
  feed?: string;
  record?: CredentialRecord;
  counter?: CounterRow;
  delivery?: LoneDelivery;
  event?: UndeliveredEvent;
  activity?: Shelved;
}

function addItem(
  backup: Backup,
  { feed, record, counter, activity, delivery, event = delivery && sharedForm(delivery) }: Item,
): void {
  if (feed) backup.feed.push(parseEntry(feed));
  else if (
    record &&
    isText(record.id, record.name, record.payload, ...record.tags, ...record.counters) &&
    record.order.endsWith(record.id) &&
    Math.min(record.expireTimeMs, record.keepUntilMs) >= 0
  )
    backup.records.push(record);
  else if (counter && isText(counter.key) && Object.values(counter.fields).every(Number.isSafeInteger))
    backup.counters.push(counter);
  else if (event && isWhole(event)) backup.events.push(event);
  else if (activity && isShelved(activity)) backup.activity.push(activity);
  else throw new Error("unknown item");
}

/** Reads the whole backup before anything is stored, so that a damaged one changes nothing. */
export function parseBackup(text: string): Backup {
  const lines = text.split(/\r?\n/);
  const backup: Backup = { feed: [], records: [], counters: [], events: [], activity: [] };
  let header: { type?: string; format?: number } | undefined;
  let end: number | undefined;
  for (const [index, line] of lines.entries()) {
    if (line.trim() === "") continue;
    try {
      const item = JSON.parse(line);
      if (!header) header = item;
      else if (item.end === undefined) addItem(backup, item);
      else end = item.end;
    } catch {
      if (header) throw new Error(`line ${index + 1} of the backup is damaged. Nothing was restored.`);
    }
    if (header?.type !== MAGIC) break;
    if (!FORMATS.includes(header.format as number))
      throw new Error(
        `the backup has format ${header.format}, and this release reads up to format ${FORMATS.at(-1)}. Upgrade stripe-proxy.`,
      );
  }
  if (header?.type !== MAGIC) throw new Error("this is not a stripe-proxy backup.");
  if (end !== Object.values(backup).reduce((sum, items) => sum + items.length, 0))
    throw new Error("the backup is incomplete. Nothing was restored.");
  return backup;
}

/** Merges: nothing that the store has is lost or counted twice, and restoring twice is the same as once. */
export async function restoreBackup(store: Store, backup: Backup): Promise<void> {
  const { feed, records, counters, events, activity } = backup;
  if (events.length > 0 && !store.deliveries)
    throw new Error("the backup has webhook deliveries, which need --redis. Nothing was restored.");
  const tooNew = await tooNewFor(store.feed, feed);
  if (tooNew) throw new Error(`${tooNew} Nothing was restored.`);
  for (const batch of batches(feed, MERGE_BATCH)) await store.feed.merge(batch);
  for (const batch of batches(records, MERGE_BATCH))
    await Promise.all(batch.map((record) => store.records.put(record)));
  for (const batch of batches(counters, MERGE_BATCH)) await store.counters.merge(batch, "max");
  for (const { recipients, ...event } of events) await store.deliveries?.add(event, recipients);
  // Records have come that the feed revoked long ago.
  await store.records.setRevokedUpTo(START);
  await store.markRestored?.();
  // Last, since it is what a small Redis may have no room for.
  for (const batch of batches(activity.toReversed(), store.activity.batchLines)) await store.activity.add(batch);
}
