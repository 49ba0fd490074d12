// `1.`, then base64url(nonce, AES-256-GCM of the plaintext, tag).
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";

export const KEY_BYTES = 32;
const VERSION = "1";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** A key for one purpose, which gives away neither the secret nor the key for another. */
export function derive(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "stripe-proxy", purpose, KEY_BYTES));
}

export const deriveEncryptionKey = (secret: string): Buffer => derive(secret, "encryption 1");

/** The result opens only with the same `context`, so it cannot be moved to another place. */
export function encrypt(key: Buffer, plaintext: string | Buffer, context: string): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(Buffer.from(context));
  return `${VERSION}.${Buffer.concat([nonce, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]).toString("base64url")}`;
}

/** Returns undefined if it was changed, or was made with another key or context. */
export function decrypt(key: Buffer, sealed: string, context: string): Buffer | undefined {
  const [version, encoded = ""] = sealed.split(".");
  const bytes = Buffer.from(encoded, "base64url");
  if (version !== VERSION || bytes.length < NONCE_BYTES + TAG_BYTES) return undefined;
  const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES));
  decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(-TAG_BYTES));
  const plaintext = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
  try {
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}
