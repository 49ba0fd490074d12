// A queued event is encrypted once, under a key of its own, and each subscription gets that key under its own.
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

/** Nothing, if the delivery was not made for this subscription. Release 1 sealed a copy under each one's own key. */
export function eventKeyOf(queueKey: Buffer, eventId: string, sealedKey: string): Buffer | undefined {
  return sealedKey === "" ? queueKey : decrypt(queueKey, sealedKey, eventId);
}

export const openEvent = (key: Buffer, eventId: string, sealedBody: string): string | undefined =>
  decrypt(key, sealedBody, eventId)?.toString();
