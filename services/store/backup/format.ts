// A backup is JSON lines: a header with the format, one line for each item, and a last line that counts the items.
import { ACTIVITY_ID, CATEGORIES, type Category, lineId } from "../../core/activity/entry.ts";
import { KIB } from "../../core/limits.ts";
import type { FeedEntry } from "../../core/state/entry.ts";
import { parseEntry } from "../../core/state/state.ts";
import type { StoredLine } from "../ports/activity.ts";
import type { CounterRow } from "../ports/counters.ts";
import type { QueuedEvent, UndeliveredEvent } from "../ports/deliveries.ts";
import type { CredentialRecord } from "../ports/records.ts";

/** Format 2 added `activity` lines, and `event` lines in place of `delivery` lines. */
const FORMATS = [1, 2];
const MAGIC = "stripe-proxy backup";
const BATCH_CHARS = 64 * KIB;

export const headerLine = (format: number): string => `${JSON.stringify({ type: MAGIC, format })}\n`;
export const endLine = (count: number): string => `${JSON.stringify({ end: count })}\n`;

interface Items {
  feed: FeedEntry;
  record: CredentialRecord;
  counter: CounterRow;
  event: UndeliveredEvent;
  activity: StoredLine;
}

export type ItemKind = keyof Items;

/** Consecutive items of one kind, and the length of their lines. */
export type Batch = { [Kind in ItemKind]: { kind: Kind; items: Items[Kind][]; chars: number } }[ItemKind];

interface Line extends Partial<Omit<Items, "feed" | "activity">> {
  feed?: string;
  activity?: { shelf: Category; line: string };
  /** Format 1 has a copy of an event for each subscription. */
  delivery?: QueuedEvent & { subscriptionId: string };
  end?: number;
}

const isText = (...values: unknown[]): boolean => values.every((value) => typeof value === "string");
const isTime = (...values: unknown[]): boolean => values.every((value) => typeof value === "number" && value >= 0);

const isRecord = (record: CredentialRecord): boolean =>
  isText(record.id, record.name, record.payload, ...record.tags, ...record.counters) &&
  record.order.endsWith(record.id) &&
  isTime(record.expireTimeMs, record.keepUntilMs);

const isCounter = ({ key, fields, keepUntilMs = 0 }: CounterRow): boolean =>
  isText(key) && isTime(keepUntilMs) && typeof fields === "object" && Object.values(fields).every(Number.isSafeInteger);

const isEvent = ({ eventId, eventType, sealedBody, recipients }: UndeliveredEvent): boolean =>
  isText(eventId, eventType, sealedBody) &&
  sealedBody !== "" &&
  recipients.every(
    ({ subscriptionId, sealedKey }) => isText(subscriptionId, sealedKey) && /^\w+$/.test(subscriptionId),
  );

export const isActivity = ({ category, line }: StoredLine): boolean =>
  CATEGORIES.includes(category) && ACTIVITY_ID.test(lineId(line)) && !/[\0\n]/.test(line);

function parseItem({ feed, record, counter, event, delivery, activity }: Line): [ItemKind, Items[ItemKind]] {
  if (feed) return ["feed", parseEntry(feed)];
  if (record && isRecord(record)) return ["record", record];
  if (counter && isCounter(counter)) return ["counter", counter];
  if (event && isEvent(event)) return ["event", event];
  const stored = activity && { category: activity.shelf, line: activity.line };
  if (stored && isActivity(stored)) return ["activity", stored];
  if (!delivery) throw new Error("unknown item");
  const { subscriptionId, ...queued } = delivery;
  return parseItem({ event: { ...queued, recipients: [{ subscriptionId, sealedKey: "" }] } });
}

function checkHeader(line: string): void {
  let header: { type?: string; format?: number } | undefined;
  try {
    header = JSON.parse(line);
  } catch {
    // Reported below.
  }
  if (header?.type !== MAGIC) throw new Error("this is not a stripe-proxy backup.");
  if (!FORMATS.includes(header.format as number))
    throw new Error(
      `the backup has format ${header.format}, and this release reads up to format ${FORMATS.at(-1)}. Upgrade stripe-proxy.`,
    );
}

/** Throws at the first line that is damaged, and at the end if lines are missing. */
export async function* readBatches(lines: AsyncIterable<string> | Iterable<string>): AsyncGenerator<Batch> {
  let batch: { kind: ItemKind; items: unknown[]; chars: number } | undefined;
  let [lineNumber, count, hasHeader] = [0, 0, false];
  let end: number | undefined;
  for await (const text of lines) {
    lineNumber++;
    if (text.trim() === "") continue;
    if (!hasHeader) {
      checkHeader(text);
      hasHeader = true;
      continue;
    }
    let parsed: [ItemKind, unknown] | undefined;
    try {
      const line: Line = JSON.parse(text);
      if (line.end === undefined) parsed = parseItem(line);
      else end = line.end;
    } catch {
      throw new Error(`line ${lineNumber} of the backup is damaged.`);
    }
    if (!parsed) continue;
    const [kind, item] = parsed;
    if (batch?.kind !== kind || batch.chars >= BATCH_CHARS) {
      if (batch) yield batch as Batch;
      batch = { kind, items: [], chars: 0 };
    }
    batch.items.push(item);
    batch.chars += text.length;
    count++;
  }
  if (!hasHeader) checkHeader("");
  if (end !== count) throw new Error("the backup is incomplete.");
  if (batch) yield batch as Batch;
}
