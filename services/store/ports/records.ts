import { createHash } from "node:crypto";
import type { Position } from "./feed.ts";

/** A signed credential, without its signature. */
export interface CredentialRecord {
  id: string;
  name: string;
  mode: "test" | "live";
  /** In base64. */
  payload: string;
  /** The fingerprint of the secret that signed it. */
  signer: string;
  /** The actor who signed it. Absent in records of release 1. */
  signedBy?: string;
  /** Its id says who signed it, so a `signedBy` that differs is forged. */
  idNamesSigner?: true;
  /** Sorts by the time of signing, and ends in the id. */
  order: string;
  /** The role that it follows. */
  role?: string;
  /** The indexes that list it. */
  tags: string[];
  /** The counters to delete with it. */
  counters: string[];
  /** When it leaves the index `UNEXPIRED`, and when it is deleted. 0 means never. */
  expireTimeMs: number;
  keepUntilMs: number;
}

export const EVERY_RECORD = "all";
/** Lets a list of active credentials skip the expired ones. An expired one stays in it until the next pruning. */
export const UNEXPIRED = "unexpired";
/** No record has this among its tags: `revoked-index.ts` adds to it. */
export const REVOKED = "revoked";

/** The other indexes. A name is hashed, so that a user's text never becomes part of a key. */
export const TAGS = {
  tenant: (id: string): string => `tenant:${id}`,
  role: (id: string): string => `role:${id}`,
  parent: (id: string): string => `parent:${id}`,
  /** A role's uid counts as an ancestor. */
  ancestor: (id: string): string => `ancestor:${id}`,
  /** Credentials from a token exchange are indexed apart, under this form of each tag. */
  exchanged: (tag: string): string => `exchanged:${tag}`,
  name: (name: string): string => `name:${createHash("sha256").update(name).digest("hex").slice(0, 32)}`,
};

export const isExchanged = ({ tags }: CredentialRecord): boolean => tags.includes(TAGS.exchanged(EVERY_RECORD));

export const EXPIRING_PAGE = 500;

export interface RecordStore {
  put(record: CredentialRecord): Promise<void>;
  get(id: string): Promise<CredentialRecord | undefined>;
  /** The newest first, from those whose `order` is below `before`; from the start if that is empty. */
  page(tag: string, before: string, limit: number): Promise<CredentialRecord[]>;
  /** The same page, without reading the records. */
  orders(tag: string, before: string, limit: number): Promise<string[]>;
  /** How many orders an index has from one, inclusive, until another. Either may be empty, for no bound. */
  count(tag: string, from: string, before: string): Promise<number>;
  /** The orders in the index `UNEXPIRED` that expire after one time and no later than another, a page at a time. */
  expiring(afterMs: number, untilMs: number): AsyncIterable<string[]>;
  markRevoked(records: readonly CredentialRecord[]): Promise<void>;
  /** The position in the feed up to which the index `REVOKED` is complete. */
  revokedUpTo(): Promise<Position>;
  setRevokedUpTo(position: Position): Promise<void>;
  /** Deletes a batch of old records. Returns whether more remain. */
  prune(nowMs: number): Promise<boolean>;
}
