// Entries that can widen what a credential may do. Each is `1.<content>.<MAC>` in base64url, and the MAC covers its key
// and version too. So whoever can write to the store can neither forge one, nor move it, nor pass an old one off as new.
// They are signed and not encrypted, since they hold no secret and must work without `--secret`.
import { createHmac, timingSafeEqual } from "node:crypto";
import type { Keyring, SigningKey } from "../credential/keyring.ts";
import type { FeedEntry } from "./entry.ts";

const FORMAT = "1";
const MAC_BYTES = 16;

export interface Vouched {
  content: Buffer;
  signer: SigningKey;
}

/** The signed text starts with `feed`, and a credential's with `sk_`, so neither's MAC is valid for the other. */
function signedValue(signer: SigningKey, key: string, version: number, encoded: string): string {
  const mac = createHmac("sha256", signer.key).update(`feed ${FORMAT} ${key} ${version} ${encoded}`).digest();
  return `${FORMAT}.${encoded}.${mac.toString("base64url", 0, MAC_BYTES)}`;
}

export function signEntry({ signingKeys }: Keyring, key: string, version: number, content: Uint8Array): FeedEntry {
  const encoded = Buffer.from(content).toString("base64url");
  return { key, version, value: signedValue(signingKeys[0] as SigningKey, key, version, encoded) };
}

/** Nothing, if none of the keys signed it. */
export function verifyEntry({ signingKeys }: Keyring, { key, version, value }: FeedEntry): Vouched | undefined {
  const [, encoded = ""] = value.split(".");
  const given = Buffer.from(value);
  const signer = signingKeys.find((each) => {
    const expected = Buffer.from(signedValue(each, key, version, encoded));
    return expected.length === given.length && timingSafeEqual(expected, given);
  });
  return signer && { content: Buffer.from(encoded, "base64url"), signer };
}

/**
 * Signs again, with the first key, each entry that an older key signed. Its version is only one higher, so it never
 * replaces a real change. An entry that was not verified has no `signer`, and is left alone.
 */
export function* resign(
  keyring: Keyring,
  verified: Iterable<{ entry: FeedEntry; signer?: SigningKey }>,
): Generator<FeedEntry> {
  for (const { entry, signer } of verified)
    if (signer && signer !== keyring.signingKeys[0])
      yield signEntry(
        keyring,
        entry.key,
        entry.version + 1,
        Buffer.from(entry.value.split(".")[1] as string, "base64url"),
      );
}
