// sk_<mode>_proxy1, then base62(payload, first 16 bytes of HMAC-SHA256(prefix, payload)).
import { createHmac, timingSafeEqual } from "node:crypto";
import { decodeBase62, encodeBase62 } from "./base62.ts";
import type { SigningKey } from "./keyring.ts";
import type { Mode } from "./stripe-key.ts";

const MAC_BYTES = 16;
const PREFIXES: Record<Mode, string> = { test: "sk_test_proxy1", live: "sk_live_proxy1" };

export interface Envelope {
  mode: Mode;
  payload: Uint8Array;
  signer: SigningKey;
}

function computeMac({ mode, payload, signer }: Envelope): Buffer {
  return createHmac("sha256", signer.key).update(PREFIXES[mode]).update(payload).digest().subarray(0, MAC_BYTES);
}

export function signNative(envelope: Envelope): string {
  return PREFIXES[envelope.mode] + encodeBase62(Buffer.concat([envelope.payload, computeMac(envelope)]));
}

/** Some plugins take only keys that start with `rk_`, so that is a second spelling of the same credential. */
export const usualSpelling = (text: string): string => (text.startsWith("rk_") ? `sk_${text.slice(3)}` : text);

/** By its prefix alone. */
export const looksNative = (text: string): boolean =>
  Object.values(PREFIXES).some((prefix) => usualSpelling(text).startsWith(prefix));

/** The payload, if one of the keys signed it. Nothing in it is read before that is known. */
export function verifyNative(text: string, keys: readonly SigningKey[]): Envelope | undefined {
  const mode = text.startsWith(PREFIXES.live) ? "live" : "test";
  const bytes = text.startsWith(PREFIXES[mode]) ? decodeBase62(text.slice(PREFIXES[mode].length)) : undefined;
  if (!bytes || bytes.length <= MAC_BYTES) return undefined;
  const payload = bytes.subarray(0, -MAC_BYTES);
  for (const signer of keys) {
    const envelope: Envelope = { mode, payload, signer };
    if (timingSafeEqual(computeMac(envelope), bytes.subarray(-MAC_BYTES))) return envelope;
  }
  return undefined;
}
