import { randomInt } from "node:crypto";
import type { Keyring } from "../credential/keyring.ts";
import type { FeedEntry } from "./entry.ts";

/** An entry that none of this process's secrets opens. */
export const UNREADABLE = Symbol("unreadable");

/** The gap between the versions of two changes, which leaves room for re-encrypting in between. */
const VERSION_STEP = 1000;

const contextOf = (key: string, version: number): string => `${key} ${version}`;

function sealEntry(keyring: Keyring, key: string, version: number, plaintext: string): FeedEntry {
  return { key, version, value: keyring.seal(plaintext, contextOf(key, version)) };
}

/** The same secret under the first key. Its version is one higher, so it never replaces a real change. */
export function reseal(
  keyring: Keyring,
  { key, version, value }: FeedEntry,
): FeedEntry | typeof UNREADABLE | undefined {
  if (value === "") return undefined;
  const opened = keyring.open(value, contextOf(key, version));
  if (!opened) return UNREADABLE;
  return opened.current ? undefined : sealEntry(keyring, key, version + 1, opened.plaintext);
}

/**
 * Secrets kept in the feed. Each is bound to its key and version, so whoever can write to the store can neither give
 * one tenant another's Stripe key nor pass off an older key as a newer one.
 */
export class SealedTable<Value extends object> {
  readonly #opened = new WeakMap<FeedEntry, Value | typeof UNREADABLE>();

  constructor(
    private readonly kind: "t" | "s",
    private readonly entries: ReadonlyMap<string, FeedEntry>,
    private readonly keyring: Keyring,
  ) {}

  ids(): string[] {
    return [...this.entries].filter(([, { value }]) => value !== "").map(([id]) => id);
  }

  get(id: string): Value | typeof UNREADABLE | undefined {
    const entry = this.entries.get(id);
    if (!entry?.value) return undefined;
    const known = this.#opened.get(entry);
    if (known) return known;
    const opened = this.keyring.open(entry.value, contextOf(entry.key, entry.version));
    const value = opened ? (JSON.parse(opened.plaintext) as Value) : UNREADABLE;
    this.#opened.set(entry, value);
    return value;
  }

  /** The entry that sets a value, or deletes it. The clock orders changes even across a store that was lost. */
  change(id: string, value: Value | undefined, nowMs: number): FeedEntry {
    const key = `${this.kind}:${id}`;
    const floor = (this.entries.get(id)?.version ?? 0) + VERSION_STEP;
    const version = Math.max(floor, nowMs * VERSION_STEP) + randomInt(VERSION_STEP);
    return value ? sealEntry(this.keyring, key, version, JSON.stringify(value)) : { key, version, value: "" };
  }
}
