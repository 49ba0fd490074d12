import { createHash } from "node:crypto";
import type { FeedEntry } from "../core/feed/entry.ts";
import type { Charge } from "../core/money/meters.ts";
import { HOUR_MS, SECOND_MS } from "../core/time.ts";
import type { ActivityStore } from "./activity.ts";
import type { ApprovalStore } from "./approvals.ts";
import type { Deliveries } from "./deliveries.ts";

/** The version of all that a store holds. Data of a later one is refused and left untouched. */
export const STORE_FORMAT = 1;

export interface Store {
  readonly feed: FeedStore;
  readonly records: RecordStore;
  readonly counters: CounterStore;
  readonly activity: ActivityStore;
  /** No backup has these. */
  readonly approvals: ApprovalStore;
  /** The webhook queues, which only Redis has. */
  readonly deliveries?: Deliveries;
  /** What an operator should change about the store. */
  warnings(): Promise<string[]>;
  /** Ends the warning that data was lost. */
  markRestored?(): Promise<void>;
  close(): Promise<void>;
}

/** The store did not answer, or answered with an error. The call may still have taken effect. */
export class StoreError extends Error {}

export const newerFormat = (found: unknown): string =>
  `the store has format ${found}, and this release reads format ${STORE_FORMAT}. Upgrade stripe-proxy.`;

export const EMPTY_STORE =
  "the store is new or empty, and knows of no revocation. If it replaces one that was lost, every credential that was revoked there works again and every budget is reset: run `stripe-proxy restore` with the latest backup.";

/**
 * A place in the feed. The store starts a new epoch whenever it may have lost data, as after a restart or a failover.
 * Revisions of different epochs cannot be compared.
 */
export interface Position {
  epoch: string;
  revision: number;
}

export interface LeaseRequest {
  holder: string;
  /** Infinity under `--max-staleness off`. */
  ttlMs: number;
}

/** What a process says of itself with each read. */
export interface Presence {
  id: string;
  service: string;
  version: string;
}

export interface Process extends Presence {
  /** The end of what it was last given. */
  position: Position;
  seenAgoMs: number;
}

/** After this much silence a process is forgotten, unless it still holds a lease. */
export const PRESENCE_MS = 30 * SECOND_MS;

export interface FeedPage {
  /** Where to read on from. If the epoch is not the reader's, the page starts at the beginning. */
  position: Position;
  entries: FeedEntry[];
  more: boolean;
  /** A control plane has merged its copy into this epoch. */
  seeded: boolean;
  storeTimeMs: number;
  /** The store could be read but not written, so it has not renewed the lease. */
  unwritable?: Unwritable;
}

export interface Unwritable {
  cause: string;
  /** How long after this read a revocation would still wait for the reader. */
  leaseMs: number;
  /** Tells without waiting whether the feed still ends where this page does. While it does, no lease is needed. */
  stillCurrent?: () => boolean;
}

export interface Lease {
  holder: string;
  confirmed: Position;
  remainingMs: number;
}

export interface Leases {
  epoch: string;
  /** Leases of an earlier epoch may be unknown to the store. Infinity where that cannot be. */
  epochAgeMs: number;
  leases: Lease[];
}

export type Topic = "feed" | "confirmations";
export const FEED_PAGE_SIZE = 4000;

export interface FeedStore {
  /** How often this process has found that the store lost data. */
  readonly losses: number;
  /** A read that reaches the end also renews the lease, and confirms `after`, in the same atomic step. */
  read(after: Position, lease?: LeaseRequest, presence?: Presence): Promise<FeedPage>;
  /** Adds what is new or newer, and says from where on the feed has it all. */
  merge(entries: readonly FeedEntry[]): Promise<Position>;
  /** Stores the entry, unless its key has one of a higher version than `seen`. */
  replace(entry: FeedEntry, seen: number): Promise<boolean>;
  /** Why the last merge may not be on a replica. Nothing if it is, or if there is no replica. */
  replicaProblem(): Promise<string | undefined>;
  markSeeded(epoch: string): Promise<void>;
  leases(): Promise<Leases>;
  /** The end of the feed, and the processes that have reported their presence. */
  processes(): Promise<{ head: Position; processes: Process[] }>;
  /** Forgets a process, with its lease if it has one. */
  releaseLease(holder: string): Promise<void>;
  /** Drops a batch of entries that ended before this time, and says whether to call again. */
  prune(nowMs: number): Promise<boolean>;
  /** A wake-up that may be lost. Returns the function that ends it. */
  watch(topic: Topic, listener: () => void): () => void;
}

/** What is kept of a signed credential: all but its signature. */
export interface CredentialRecord {
  id: string;
  name: string;
  mode: "test" | "live";
  /** In base64. */
  payload: string;
  /** The fingerprint of the secret that signed it. */
  signer: string;
  /** The actor who signed it. Release 1 does not say. */
  signedBy?: string;
  /** Sorts by the time of signing, and ends in the id. */
  order: string;
  /** The role that it follows. */
  role?: string;
  /** The indexes that list it. */
  tags: string[];
  /** The counters that go with it. */
  counters: string[];
  /** When it leaves the index `UNEXPIRED`, and when it goes. 0: never. */
  expireTimeMs: number;
  keepUntilMs: number;
}

export const EVERY_RECORD = "all";
/** Spares a list of active credentials the many short-lived ones that have ended. It lags until the next pruning. */
export const UNEXPIRED = "unexpired";
/** No record has this among its tags: `revoked-index.ts` adds to it. */
export const REVOKED = "revoked";

/** The other indexes. A name is hashed, so that a user's text never becomes part of a key. */
export const TAGS = {
  tenant: (id: string): string => `tenant:${id}`,
  role: (id: string): string => `role:${id}`,
  parent: (id: string): string => `parent:${id}`,
  /** A role's uid counts as one. */
  ancestor: (id: string): string => `ancestor:${id}`,
  /** For a credential that a token was exchanged for, in place of the index itself. */
  exchanged: (tag: string): string => `exchanged:${tag}`,
  name: (name: string): string => `name:${createHash("sha256").update(name).digest("hex").slice(0, 32)}`,
};

export interface RecordStore {
  put(record: CredentialRecord): Promise<void>;
  get(id: string): Promise<CredentialRecord | undefined>;
  /** The newest first, from those whose `order` is below `before`; from the start if that is empty. */
  page(tag: string, before: string, limit: number): Promise<CredentialRecord[]>;
  /** The same page, without reading the records. */
  orders(tag: string, before: string, limit: number): Promise<string[]>;
  markRevoked(records: readonly CredentialRecord[]): Promise<void>;
  /** How far into the feed the index `REVOKED` goes. */
  revokedUpTo(): Promise<Position>;
  setRevokedUpTo(position: Position): Promise<void>;
  /** Drops a batch of what is past keeping, and says whether to call again. */
  prune(nowMs: number): Promise<boolean>;
}

/** Named numbers under one key: a meter, a credential's usage, or the attempts at one payment. */
export interface CounterRow {
  key: string;
  fields: Record<string, number>;
  /** Absent: as long as the record that names it. */
  keepUntilMs?: number;
}

/** A meter is kept in this many slots to a window, so a charge comes free up to 1% of the window late. */
export const METER_SLOTS = 100;

/** Stripe keeps an idempotency key for at least 24 hours. */
export const ATTEMPT_MS = 23 * HOUR_MS;

/**
 * The attempts at one payment share a row. It has `uses` (their number), `settled`, and for each meter `a <key>` (the
 * amount paid) and `f <key>` (when that comes free). An attempt may rely on the charges of earlier ones, so one that is
 * released waits as `x<turn>` and `c<turn> <slot> <key>` until all later ones are released too.
 */
export const ATTEMPT_PREFIX = "attempt:";

export interface Reservation {
  charges: readonly Charge[];
  fingerprint: string | undefined;
  /** The slot of each charge, or "" where an earlier attempt has paid. */
  slots: string[];
  /** Its place among the attempts with its fingerprint, from 1. */
  turn: number;
}

export interface Shortfall {
  /** The first charge that did not fit. Nothing was charged. */
  index: number;
  used: number;
  /** When it will fit, if ever. */
  fitsInMs: number | undefined;
}

export interface CounterStore {
  /**
   * Charges all meters or none. Attempts with one fingerprint are charged once on each meter. If it fails, whatever
   * was charged is given back as soon as the store answers again.
   */
  reserve(charges: readonly Charge[], fingerprint?: string): Promise<Reservation | Shortfall>;
  /** Gives a reservation back, once every later attempt has been released too. */
  release(reservation: Reservation): Promise<void>;
  /** Notes that Stripe did the work: repeats are then free even after the charge has left the window. */
  settle(fingerprint: string): Promise<void>;
  /**
   * `add` adds to fields, except that `t…` fields keep the greater value. It fails only if nothing was added, so it is
   * safe to repeat. `max` joins another copy of the rows to the store's, as `join.ts` says; but attempts that the store
   * knows stay as they are, since an older copy may call paid what was given back.
   */
  merge(rows: readonly CounterRow[], mode: "add" | "max"): Promise<void>;
  get(key: string): Promise<Record<string, number>>;
  getField(keys: readonly string[], field: string): Promise<(number | undefined)[]>;
  dump(): AsyncIterable<CounterRow>;
}
