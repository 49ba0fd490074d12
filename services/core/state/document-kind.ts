import type { FeedEntry } from "./entry.ts";
import type { Generations } from "./kinds/generation.ts";
import type { Protection } from "./protection.ts";

export interface Codec<Value> {
  encode(value: Value): Uint8Array;
  /** Returns undefined, or throws, for content that this release could not enforce. It then counts as unverified. */
  decode(content: Buffer): Value | undefined;
}

export const json = <Value>(isValid: (value: Value) => boolean = () => true): Codec<Value> => ({
  encode: (value) => Buffer.from(JSON.stringify(value)),
  decode(content) {
    const value = JSON.parse(content.toString()) as Value;
    return isValid(value) ? value : undefined;
  },
});

/** A kind whose entries are versions of a value, of which the latest counts. */
export interface DocumentKind<Value> {
  prefix: string;
  protection: Protection;
  codec: Codec<Value>;
  /** The oldest feed format that can enforce this value. A deletion has none. */
  format(value: Value | undefined): number;
  /** Whether a Stripe key may sign it. By default only without `--secret`, where `default` is the only tenant. */
  stripeKeyMaySign?(value: Value, id: string): boolean;
  /** Absent if it is never deleted. */
  deletion?: {
    /** Needed where forging a deletion would gain rights. */
    isSigned: boolean;
    /** Stored in the same write, so that what depended on the value stays ended if its id is used again. */
    revocation?(id: string, last: Value | undefined, generations: Generations): FeedEntry | undefined;
  };
  /** What an entry means if it cannot be verified. */
  unverified: {
    /** Counts as its value. Without one, readers get `UNREADABLE`. */
    standIn?: Value;
    warning(name: string): string;
  };
  /** What people call it, if not its id. Empty for an id that no service would have written. */
  name?(id: string): string;
  /** A second key to find it by. */
  index?(value: Value, id: string): string;
  lastMinute?(entry: FeedEntry): number;
}
