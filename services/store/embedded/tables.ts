import type { Database, RootDatabase } from "lmdb";
import type { Category } from "../../core/activity/entry.ts";
import type { CounterRow } from "../ports/counters.ts";
import type { Position, Presence } from "../ports/feed.ts";
import type { CredentialRecord } from "../ports/records.ts";
import { StoreError } from "../ports/store.ts";
import { WAIT_NOTICE_MS } from "./lock.ts";

export interface StoredLease {
  confirmed: Position;
  /** Null if it never ends. */
  endsAtMs: number | null;
}

const BACKOFF_MS = 10_000;
const CANNOT_WRITE = "the embedded store could not write; is the disk full?";

type Pruned = "log" | "records" | "index" | "counters" | "approvals";

/** Sorts after every `order` and every id. */
export const LAST = "~";

/** The embedded store's format. Every value is JSON, except those of `activity`, which are plain text. */
export interface Tables {
  root: RootDatabase;
  /** Not stored: when a write with backoff last failed, if none has succeeded since. */
  failedAtMs?: number;
  /** Not stored: called once if writes wait for long. */
  onLongWait(): void;
  /** Not stored: runs while a write waits. */
  waitTimer?: NodeJS.Timeout;
  /** `format`, `epoch`, `revision`, `revoked-up-to`, and the limit and sizes of activity. */
  meta: Database<string | number, string>;
  /** Feed entries by revision. */
  log: Database<string, number>;
  /** The revision of each entry, by the hash of its key. */
  revisions: Database<number, string>;
  leases: Database<StoredLease, string>;
  processes: Database<Presence & { position: Position; seenAtMs: number }, string>;
  records: Database<CredentialRecord, string>;
  /** Ids by tag and order. */
  index: Database<string, [string, string]>;
  counters: Database<CounterRow, string>;
  /** Blocks of lines, in the format of `line-blocks.ts`. */
  activity: Database<Buffer, [category: Category, firstId: string]>;
  writers: Database<{ total: number; seenAtMs: number; told: boolean }, string>;
  /** In the format of `approvals.ts`. */
  approvals: Database<unknown, string[]>;
  /** An index of what expires, by table, time and key. */
  ends: Database<true, [table: Pruned, time: number, key: string]>;
}

export function openTables(root: RootDatabase, onLongWait: () => void): Tables {
  const names = "meta log revisions leases processes records index counters writers approvals ends".split(" ");
  return {
    root,
    onLongWait,
    activity: root.openDB({ name: "activity", encoding: "binary" }),
    ...Object.fromEntries(names.map((name) => [name, root.openDB({ name, encoding: "json" })])),
  } as Tables;
}

/** Removes up to `limit` of a table's expiries before `time`, and returns their keys. Call it in a transaction. */
export function takeExpired({ ends }: Tables, table: Pruned, time: number, limit: number): string[] {
  const expiries = [...ends.getKeys({ start: [table], end: [table, time], limit })];
  for (const expiry of expiries) ends.removeSync(expiry);
  return expiries.map(([, , key]) => key);
}

/** The one way to write. It resolves once the change is on disk. */
export async function transact<Result>(tables: Tables, work: () => Result): Promise<Result> {
  tables.waitTimer ??= setTimeout(tables.onLongWait, WAIT_NOTICE_MS).unref();
  try {
    const result = await tables.root.transaction(work);
    tables.failedAtMs = undefined;
    return result;
  } catch (error) {
    const { commitError } = error as { commitError?: Promise<never> };
    // lmdb gives the cause as a second promise, which would end the process if nobody waited for it.
    commitError?.catch(() => {});
    throw commitError ? new StoreError(CANNOT_WRITE) : error;
  } finally {
    clearTimeout(tables.waitTimer);
    tables.waitTimer = undefined;
  }
}

/** For frequent writes. lmdb prints a stack trace for each failure, so after one they fail fast for a while. */
export function transactWithBackoff<Result>(tables: Tables, work: () => Result): Promise<Result> {
  if (tables.failedAtMs !== undefined && performance.now() < tables.failedAtMs + BACKOFF_MS)
    return Promise.reject(new StoreError(CANNOT_WRITE));
  return transact(tables, work).catch((error) => {
    if (error instanceof StoreError) tables.failedAtMs = performance.now();
    throw error;
  });
}
