import type { Keyring } from "../credential/keyring.ts";
import { type FeedEntry, nextVersion } from "./entry.ts";

/** An entry that none of this process's secrets opens. */
export const UNREADABLE = Symbol("unreadable");

/** The prefix of a value with a field that release 1 would ignore. It keeps that release from decrypting the value. */
const FORMAT_2 = "2.";

const markOf = (value: string): string => (value.startsWith(FORMAT_2) ? FORMAT_2 : "");
export const isSealedInFormat2 = ({ value }: FeedEntry): boolean => markOf(value) !== "";

function sealEntry(keyring: Keyring, key: string, version: number, mark: string, plaintext: string): FeedEntry {
  return { key, version, value: mark + keyring.seal(plaintext, `${mark}${key} ${version}`) };
}

function openEntry(keyring: Keyring, { key, version, value }: FeedEntry): ReturnType<Keyring["open"]> {
  const mark = markOf(value);
  return keyring.open(value.slice(mark.length), `${mark}${key} ${version}`);
}

/** The same secret under the first key. Its version is one higher, so it never replaces a real change. */
export function reseal(keyring: Keyring, entry: FeedEntry): FeedEntry | typeof UNREADABLE | undefined {
  const { key, version, value } = entry;
  if (value === "") return undefined;
  const opened = openEntry(keyring, entry);
  if (!opened) return UNREADABLE;
  return opened.current ? undefined : sealEntry(keyring, key, version + 1, markOf(value), opened.plaintext);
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
    private readonly fitsFormat1: (value: Value) => boolean = () => true,
  ) {}

  ids(): string[] {
    return [...this.entries].filter(([, { value }]) => value !== "").map(([id]) => id);
  }

  get(id: string): Value | typeof UNREADABLE | undefined {
    const entry = this.entries.get(id);
    if (!entry?.value) return undefined;
    const known = this.#opened.get(entry);
    if (known) return known;
    const opened = openEntry(this.keyring, entry);
    const value = opened ? (JSON.parse(opened.plaintext) as Value) : UNREADABLE;
    this.#opened.set(entry, value);
    return value;
  }

  /** The entry that sets a value, or deletes it. */
  change(id: string, value: Value | undefined, nowMs: number): FeedEntry {
    const key = `${this.kind}:${id}`;
    const version = nextVersion(this.entries.get(id), nowMs);
    if (!value) return { key, version, value: "" };
    return sealEntry(this.keyring, key, version, this.fitsFormat1(value) ? "" : FORMAT_2, JSON.stringify(value));
  }
}
