// Both protections bind a value to its entry's key and version. So whoever can write to the store can neither forge
// one, nor move it to another key, nor pass an old one off as new.
import { createHmac, timingSafeEqual } from "node:crypto";
import type { Keyring, SigningKey } from "../credential/keyring.ts";
import { NEWEST_FORMAT } from "../policy/newest-format.ts";
import type { FeedEntry } from "./entry.ts";

export interface Verified {
  content: Buffer;
  /** Its key is the first of the keyring. */
  isOnFirstKey: boolean;
  /** It was signed with a Stripe key, and not with a `--secret`. */
  isOnStripeKey: boolean;
}

export interface Protection {
  protect(keyring: Keyring, key: string, version: number, content: Uint8Array, format: number): FeedEntry;
  /** Returns undefined if none of the keys protected it. */
  verify(keyring: Keyring, entry: FeedEntry): Verified | undefined;
  /** What anyone can see without a key: the content, or else only its format. */
  peek(entry: FeedEntry): Buffer | number;
}

const MAC_BYTES = 16;

/** The signed text starts with `feed`, and a credential's with `sk_`, so neither's MAC is valid for the other. */
function sign(signer: SigningKey, key: string, version: number, encoded: string): string {
  const mac = createHmac("sha256", signer.key).update(`feed 1 ${key} ${version} ${encoded}`).digest();
  return `1.${encoded}.${mac.toString("base64url", 0, MAC_BYTES)}`;
}

const encodedContent = ({ value }: FeedEntry): string => value.split(".")[1] ?? "";

/** `1.<content>.<MAC>` in base64url. For what gives rights but holds no secret. It works without `--secret`. */
export const signed: Protection = {
  protect({ signer }, key, version, content) {
    const encoded = Buffer.from(content).toString("base64url");
    return { key, version, value: sign(signer, key, version, encoded) };
  },

  verify({ signingKeys }, entry) {
    const [given, encoded] = [Buffer.from(entry.value), encodedContent(entry)];
    const signer = signingKeys.find((each) => {
      const expected = Buffer.from(sign(each, entry.key, entry.version, encoded));
      return expected.length === given.length && timingSafeEqual(expected, given);
    });
    if (!signer) return undefined;
    const content = Buffer.from(encoded, "base64url");
    return { content, isOnFirstKey: signer === signingKeys[0], isOnStripeKey: !signer.anyTenant };
  },

  peek: (entry) => Buffer.from(encodedContent(entry), "base64url"),
};

const formatMark = (format: number): string => (format > 1 ? `${format}.` : "");
const markedFormat = ({ value }: FeedEntry): number => Number(/^(\d+)\.\d+\./.exec(value)?.[1] ?? 1);

/** Encrypted under `--secret`. After format 1 it starts with `<format>.`, so that no older release can open it. */
export const sealed: Protection = {
  protect(keyring, key, version, content, format) {
    const mark = formatMark(format);
    return { key, version, value: mark + keyring.seal(Buffer.from(content), `${mark}${key} ${version}`) };
  },

  verify(keyring, entry) {
    const format = markedFormat(entry);
    if (format > NEWEST_FORMAT) return undefined;
    const mark = formatMark(format);
    const opened = keyring.open(entry.value.slice(mark.length), `${mark}${entry.key} ${entry.version}`);
    return opened && { content: opened.plaintext, isOnFirstKey: opened.isOnFirstKey, isOnStripeKey: false };
  },

  peek: markedFormat,
};
