// What is held for approval. The store sees sealed text, and what it needs to find, count and drop it.

export interface StoredApproval {
  id: string;
  /** Sorts by the time of holding, and ends in the id. */
  order: string;
  /** From 1. */
  version: number;
  /** In clear, for when no key opens the rest. */
  state: string;
  sealed: string;
  /** The indexes that list it. */
  tags: string[];
  /** When its request and answer go, and when the rest does. */
  contentUntilMs: number;
  keepUntilMs: number;
}

export type ContentPart = "request" | "answer";

/** Beyond this many, one approval is not found under further marks. */
export const MAX_MARKS = 1000;

export interface Addition {
  record: StoredApproval;
  /** Sealed. */
  request: string;
  /** Further names to find it by. It is added only while the first still leads to `replaces`, or to nothing. */
  marks: readonly string[];
  replaces: string | undefined;
  /** It is not added if this index has so many. */
  quota: { tag: string; most: number };
}

export interface ApprovalStore {
  /** What was decided before this time may have been restored from a copy, with no new epoch to show it. */
  readonly trustedSinceMs: number;
  add(addition: Addition): Promise<"added" | "raced" | "full">;
  /** Stores it over the version before it, or else does nothing and says so. */
  replace(record: StoredApproval, answer?: string): Promise<boolean>;
  mark(id: string, mark: string): Promise<void>;
  /** The id that each mark leads to. */
  find(marks: readonly string[]): Promise<(string | undefined)[]>;
  get(id: string): Promise<StoredApproval | undefined>;
  content(id: string, part: ContentPart): Promise<string | undefined>;
  /** The newest first, from those below `before`; from the start if that is empty. */
  orders(tag: string, before: string, limit: number): Promise<string[]>;
  /** Drops a batch of what is past keeping, and says whether to call again. */
  prune(nowMs: number): Promise<boolean>;
  /** A wake-up after each `replace`, which may be lost. Returns the function that ends it. */
  watch(listener: () => void): () => void;
}
