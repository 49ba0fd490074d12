import { createHash } from "node:crypto";
import type { Position } from "./feed.ts";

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
