// Requests held for approval. The store sees only encrypted text, and the fields that it needs to index and expire it.

export interface StoredApproval {
  id: string;
  /** Sorts by the time of holding, and ends in the id. */
  order: string;
  /** From 1. */
  version: number;
  /** Unencrypted, for when no key decrypts the rest. */
  state: string;
  sealed: string;
  /** The indexes that list it. */
  tags: string[];
  /** When its request and answer are deleted, and when the rest is. */
  contentUntilMs: number;
  keepUntilMs: number;
}

export type ContentPart = "request" | "answer";

/** Encrypted. */
export type Contents = Partial<Record<ContentPart, string>>;

/** For one approval. Further ones are ignored. */
export const MAX_DEDUPE_KEYS = 1000;

export interface NewApproval {
  record: StoredApproval;
  /** Encrypted. */
  request: string;
  /** Keys by which a repeat of the request finds it. It is added only if the first still maps to `replaces`. */
  dedupeKeys: readonly string[];
  replaces: string | undefined;
  /** It is not added if this index already has `most` entries. */
  quota: { tag: string; most: number };
}

export interface ApprovalStore {
  /** What was decided before this time may have been restored from a copy, with no new epoch to show it. */
  readonly trustedSinceMs: number;
  /** The store's clock, which processes share even if their own clocks differ. */
  now(): Promise<number>;
  add(approval: NewApproval): Promise<"added" | "raced" | "full">;
  /** Replaces the previous version, and any contents that are given. Returns false on a version conflict. */
  replace(record: StoredApproval, contents?: Contents): Promise<boolean>;
  addDedupeKey(id: string, key: string): Promise<void>;
  /** The approval id for each key. */
  find(dedupeKeys: readonly string[]): Promise<(string | undefined)[]>;
  get(id: string): Promise<StoredApproval | undefined>;
  content(id: string, part: ContentPart): Promise<string | undefined>;
  /** The newest first, unless `oldestFirst`. It starts after the position `from`, or at the start if that is empty. */
  orders(tag: string, from: string, limit: number, oldestFirst?: boolean): Promise<string[]>;
  count(tag: string): Promise<number>;
  /** Deletes a batch of expired records and contents. Returns whether more remain. */
  prune(nowMs: number): Promise<boolean>;
  /** A wake-up after each `replace`, which may be lost. Returns the function that unsubscribes. */
  watch(listener: () => void): () => void;
}

const PAGE_SIZE = 100;

/** The positions in one index, a page at a time. */
export async function* scanOrders(
  store: ApprovalStore,
  tag: string,
  start = "",
  oldestFirst = false,
): AsyncGenerator<string[]> {
  for (let from: string | undefined = start; from !== undefined; ) {
    const orders: string[] = await store.orders(tag, from, PAGE_SIZE, oldestFirst);
    yield orders;
    from = orders[PAGE_SIZE - 1];
  }
}
