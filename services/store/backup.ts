// A backup is JSON lines: a header with the format, one line for each item, and a last line that counts them.
import { fitsFormat1 } from "../core/credential/payload-format.ts";
import { type FeedEntry, formatEntry, parseEntry } from "../core/feed/entry.ts";
import { batches, MERGE_BATCH } from "./batches.ts";
import type { QueuedEvent } from "./deliveries.ts";
import { scanFeed, scanRecords } from "./scan.ts";
import type { CounterRow, CredentialRecord, Store } from "./store.ts";

/** Format 2 has the same lines, and credentials among them that format 1 cannot read. */
const FORMATS = [1, 2];
const MAGIC = "stripe-proxy backup";

type PendingDelivery = QueuedEvent & { subscriptionId: string };

export interface Backup {
  feed: FeedEntry[];
  records: CredentialRecord[];
  counters: CounterRow[];
  deliveries: PendingDelivery[];
}

export async function* backupLines(store: Store): AsyncGenerator<string> {
  let count = 0;
  // They are read first, since they decide the format: the lowest that holds them, so that older releases can restore it.
  const pages: CredentialRecord[][] = [];
  for await (const records of scanRecords(store)) pages.push(records);
  const format = pages.flat().every(({ payload }) => fitsFormat1(Buffer.from(payload, "base64"))) ? 1 : 2;
  yield `${JSON.stringify({ type: MAGIC, format })}\n`;
  for await (const items of itemsOf(store, pages)) {
    count += items.length;
    yield items.map((item) => `${JSON.stringify(item)}\n`).join("");
  }
  yield `${JSON.stringify({ end: count })}\n`;
}

async function* itemsOf(store: Store, recordPages: CredentialRecord[][]): AsyncGenerator<object[]> {
  const subscriptions = new Set<string>();
  for await (const entries of scanFeed(store)) {
    for (const { key, value } of entries) if (key.startsWith("s:") && value) subscriptions.add(key.slice(2));
    yield entries.map((entry) => ({ feed: formatEntry(entry) }));
  }
  for (const records of recordPages) yield records.map((record) => ({ record }));
  for await (const counter of store.counters.dump()) yield [{ counter }];
  for (const subscriptionId of subscriptions)
    for await (const events of (await store.deliveries?.())?.undelivered(subscriptionId) ?? [])
      yield events.map((event) => ({ delivery: { subscriptionId, ...event } }));
}

const isText = (...values: unknown[]): boolean => values.every((value) => typeof value === "string");

function addItem(
  backup: Backup,
  {
    feed,
    record,
    counter,
    delivery,
  }: { feed?: string; record?: CredentialRecord; counter?: CounterRow; delivery?: PendingDelivery },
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
  else if (delivery && isText(delivery.subscriptionId, delivery.eventId, delivery.eventType, delivery.sealedBody))
    backup.deliveries.push(delivery);
  else throw new Error("unknown item");
}

/** Reads the whole backup before anything is stored, so that a damaged one changes nothing. */
export function parseBackup(text: string): Backup {
  const lines = text.split(/\r?\n/);
  const backup: Backup = { feed: [], records: [], counters: [], deliveries: [] };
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
    throw new Error("the backup is cut short. Nothing was restored.");
  return backup;
}

/** Merges: nothing that the store has is lost or counted twice, and restoring twice is the same as once. */
export async function restoreBackup(store: Store, { feed, records, counters, deliveries }: Backup): Promise<void> {
  if (deliveries.length > 0 && !store.deliveries)
    throw new Error("the backup has webhook deliveries, which need --redis. Nothing was restored.");
  for (const batch of batches(feed, MERGE_BATCH)) await store.feed.merge(batch);
  for (const batch of batches(records, MERGE_BATCH))
    await Promise.all(batch.map((record) => store.records.put(record)));
  for (const batch of batches(counters, MERGE_BATCH)) await store.counters.merge(batch, "max");
  for (const { subscriptionId, ...event } of deliveries) await (await store.deliveries?.())?.add(subscriptionId, event);
}
