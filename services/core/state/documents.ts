import type { Keyring } from "../credential/keyring.ts";
import { NEWEST_FORMAT } from "../policy/newest-format.ts";
import { FieldError } from "../validation/field-error.ts";
import type { DocumentKind } from "./document-kind.ts";
import { entryId, type FeedEntry, ID_PATTERN, supersedes } from "./entry.ts";
import type { Kind, Table } from "./kind.ts";
import type { Verified } from "./protection.ts";

/** In place of a value that cannot be verified. */
export const UNREADABLE = Symbol("unreadable");

/** The latest entry for one id, and what it says. */
export interface Row<Value> {
  readonly id: string;
  readonly entry: FeedEntry;
  readonly status: "verified" | "unverified" | "deleted";
  /** If it is unverified, the kind's stand-in. */
  readonly value?: Value;
  /** The last value that this process could verify, unless it was deleted since. */
  readonly lastVerified?: Value;
  readonly isOnOlderKey?: boolean;
}

const NO_ROWS: readonly never[] = [];

const decodedBytes = ({ value }: FeedEntry): number => Math.ceil(value.length * 0.75);

function decode<Value>({ codec }: DocumentKind<Value>, content: Buffer): Value | undefined {
  try {
    return codec.decode(content);
  } catch {
    return undefined;
  }
}

/** It needs no key, so that a backup can be checked without one. */
function entryFormat<Value>(kind: DocumentKind<Value>, entry: FeedEntry): number {
  const visible = kind.protection.peek(entry);
  if (typeof visible === "number") return visible;
  if (visible.length === 0) return kind.format(undefined);
  const value = decode(kind, visible);
  return value === undefined ? NEWEST_FORMAT : kind.format(value);
}

export const documentKind = <Value>(kind: DocumentKind<Value>): Kind<Documents<Value>> => ({
  prefix: kind.prefix,
  createTable: (keyring) => new Documents(kind, keyring),
  format: (entry) => entryFormat(kind, entry),
  lastMinute: kind.lastMinute,
});

/** The documents of one kind. Each entry is verified as it is applied, so reading one costs only a look-up. */
export class Documents<Value> implements Table {
  /** Rises with each change, for readers that keep something derived. */
  changes = 0;
  readonly #rows = new Map<string, Row<Value>>();
  readonly #index = new Map<string, readonly Row<Value>[]>();
  readonly #unverified = new Set<string>();
  readonly #totals = { count: 0, bytes: 0 };

  constructor(
    readonly kind: DocumentKind<Value>,
    private keyring: Keyring,
  ) {}

  get size(): number {
    return this.#rows.size;
  }

  /** Of those that are not deleted. */
  get count(): number {
    return this.#totals.count;
  }

  /** The ids of the rows that cannot be verified. */
  get unverified(): ReadonlySet<string> {
    return this.#unverified;
  }

  get(id: string): Value | typeof UNREADABLE | undefined {
    return this.#rows.get(id)?.value ?? (this.#unverified.has(id) ? UNREADABLE : undefined);
  }

  /** Finds a deleted one too. */
  row(id: string): Row<Value> | undefined {
    return this.#rows.get(id);
  }

  /** All but the deleted, in no order. */
  rows(): Row<Value>[] {
    return [...this.#rows.values()].filter(({ status }) => status !== "deleted");
  }

  /** Of the rows that have one, in no order. */
  values(): Value[] {
    return this.rows().flatMap(({ value }) => (value === undefined ? [] : [value]));
  }

  ids(): string[] {
    return this.rows().map(({ id }) => id);
  }

  /** How many other documents there are, and their size. */
  totalsWithout(id: string): { count: number; bytes: number } {
    const { count, bytes } = this.#totals;
    const own = this.#rows.get(id);
    return own && own.status !== "deleted"
      ? { count: count - 1, bytes: bytes - decodedBytes(own.entry) }
      : { count, bytes };
  }

  /** By the kind's `index`. Each has a value. */
  find(key: string): readonly Row<Value>[] {
    return this.#index.get(key) ?? NO_ROWS;
  }

  /** The entry that sets a value, or deletes it. */
  toEntry(id: string, version: number, value: Value | undefined): FeedEntry {
    const { prefix, protection, codec, deletion } = this.kind;
    // Every process would stop following the feed at such a key.
    if (ID_PATTERN.exec(id)?.[0] !== id) throw new FieldError("id", "use only letters, digits and _.:-");
    const key = `${prefix}:${id}`;
    if (value === undefined && !deletion?.isSigned) return { key, version, value: "" };
    const content = value === undefined ? new Uint8Array() : codec.encode(value);
    return protection.protect(this.keyring, key, version, content, this.kind.format(value));
  }

  /** Includes signed deletions. */
  onOlderKey(): Row<Value>[] {
    return [...this.#rows.values()].filter(({ isOnOlderKey }) => isOnOlderKey);
  }

  /** What is on an older key, under the first. Each version is only one higher, so it never replaces a real change. */
  reencrypted(): FeedEntry[] {
    const { kind, keyring } = this;
    return this.onOlderKey().map(({ entry }) => {
      const { content } = kind.protection.verify(keyring, entry) as Verified;
      return kind.protection.protect(keyring, entry.key, entry.version + 1, content, entryFormat(kind, entry));
    });
  }

  useKeyring(keyring: Keyring): void {
    this.keyring = keyring;
    for (const { id, entry } of this.#rows.values()) this.#replace(id, this.#read(id, entry));
  }

  apply(entry: FeedEntry): void {
    const id = entryId(entry);
    if (supersedes(entry, this.#rows.get(id)?.entry)) this.#replace(id, this.#read(id, entry));
  }

  *entries(): Generator<FeedEntry> {
    for (const { entry } of this.#rows.values()) yield entry;
  }

  prune(minute: number): void {
    const { lastMinute } = this.kind;
    if (!lastMinute) return;
    for (const { id, entry } of this.#rows.values()) if (lastMinute(entry) < minute) this.#replace(id, undefined);
  }

  #read(id: string, entry: FeedEntry): Row<Value> {
    const { kind, keyring } = this;
    if (entry.value === "" && kind.deletion?.isSigned === false) return { id, entry, status: "deleted" };
    const verified = kind.protection.verify(keyring, entry);
    if (verified) {
      const isOnOlderKey = !verified.isOnFirstKey;
      if (verified.content.length === 0 && kind.deletion) return { id, entry, status: "deleted", isOnOlderKey };
      const value = decode(kind, verified.content);
      if (value !== undefined && (!verified.isOnStripeKey || (kind.stripeKeyMaySign?.(value, id) ?? !keyring.canSeal)))
        return { id, entry, status: "verified", value, lastVerified: value, isOnOlderKey };
    }
    const lastVerified = this.#rows.get(id)?.lastVerified;
    return { id, entry, status: "unverified", value: kind.unverified.standIn, lastVerified };
  }

  #replace(id: string, row: Row<Value> | undefined): void {
    const before = this.#rows.get(id);
    if (before) this.#account(before, -1);
    if (row) {
      this.#rows.set(id, row);
      this.#account(row, 1);
    } else this.#rows.delete(id);
    if (row?.status === "unverified") this.#unverified.add(id);
    else this.#unverified.delete(id);
    this.changes++;
  }

  /** Adds a row to the totals and the index, or takes it out. */
  #account(row: Row<Value>, sign: 1 | -1): void {
    if (row.status === "deleted") return;
    this.#totals.count += sign;
    this.#totals.bytes += sign * decodedBytes(row.entry);
    const key = row.value === undefined ? undefined : this.kind.index?.(row.value, row.id);
    if (key === undefined) return;
    const rows = sign > 0 ? [...this.find(key), row] : this.find(key).filter((each) => each !== row);
    if (rows.length > 0) this.#index.set(key, rows);
    else this.#index.delete(key);
  }
}
