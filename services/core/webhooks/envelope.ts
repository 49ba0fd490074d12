// Envelope encryption: a queued event is encrypted once with a random key, which is then encrypted for each subscription.
import { randomBytes } from "node:crypto";
import { decrypt, encrypt, KEY_BYTES } from "../credential/cipher.ts";

export interface Envelope {
  sealedBody: string;
  sealedKeyFor(queueKey: Buffer): string;
}

export function sealEvent(eventId: string, body: Buffer): Envelope {
  const key = randomBytes(KEY_BYTES);
  return { sealedBody: encrypt(key, body, eventId), sealedKeyFor: (queueKey) => encrypt(queueKey, key, eventId) };
}

/** Returns undefined for another subscription's delivery. Release 1 had no event keys, and used the queue key directly. */
export function openEventKey(queueKey: Buffer, eventId: string, sealedKey: string): Buffer | undefined {
  return sealedKey === "" ? queueKey : decrypt(queueKey, sealedKey, eventId);
}

export const openEvent = (key: Buffer, eventId: string, sealedBody: string): string | undefined =>
  decrypt(key, sealedBody, eventId)?.toString();
