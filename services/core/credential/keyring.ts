import { createSecretKey, type KeyObject } from "node:crypto";
import { decrypt, derive, deriveEncryptionKey, encrypt } from "./cipher.ts";

export interface KeyMaterial {
  /** The first signs and encrypts; all verify and decrypt. */
  secrets: readonly string[];
  stripeKey?: string;
  formerStripeKeys: readonly string[];
}

export interface SigningKey {
  key: KeyObject;
  /** Names the secret in records, and gives nothing of it away. */
  fingerprint: string;
  /** False for a Stripe key, which speaks for the tenant `default` alone. */
  anyTenant: boolean;
  /** Seals the held requests of the credentials that it signed. */
  approvalKey: Buffer;
  /** Seals the console's sign-in links and cookies. */
  consoleKey: Buffer;
}

function signingKey(secret: string, anyTenant: boolean): SigningKey {
  const fingerprint = derive(secret, "fingerprint 1").toString("hex", 0, 8);
  const [approvalKey, consoleKey] = [derive(secret, "approvals 1"), derive(secret, "console 1")];
  return { key: createSecretKey(derive(secret, "signing 1")), fingerprint, anyTenant, approvalKey, consoleKey };
}

/** All keys that come from the operator's secrets, each derived apart for its one purpose. */
export class Keyring {
  readonly signingKeys: readonly SigningKey[];
  readonly classicKeys: readonly string[];
  /** The default admin tokens, the first secret's first. */
  readonly adminTokens: readonly string[];
  readonly #encryptionKeys: readonly Buffer[];

  constructor({ secrets, stripeKey, formerStripeKeys }: KeyMaterial) {
    const current = stripeKey ? [stripeKey] : [];
    this.classicKeys = [...current, ...formerStripeKeys];
    this.signingKeys = [
      ...secrets.map((secret) => signingKey(secret, true)),
      ...this.classicKeys.map((key) => signingKey(key, false)),
    ];
    this.adminTokens = (secrets.length > 0 ? secrets : current).map(
      (secret) => `spadmin_${derive(secret, "admin token 1").toString("hex")}`,
    );
    this.#encryptionKeys = secrets.map(deriveEncryptionKey);
  }

  /** The key that signs whatever is new. */
  get signer(): SigningKey {
    return this.signingKeys[0] as SigningKey;
  }

  /** Nothing is encrypted under a Stripe key, since rolling that key would then lose it. */
  get canSeal(): boolean {
    return this.#encryptionKeys.length > 0;
  }

  seal(plaintext: string | Buffer, context: string): string {
    return encrypt(this.#encryptionKeys[0] as Buffer, plaintext, context);
  }

  /** Returns undefined if no secret opens it. */
  open(sealed: string, context: string): { plaintext: Buffer; isOnFirstKey: boolean } | undefined {
    for (const [index, key] of this.#encryptionKeys.entries()) {
      const plaintext = decrypt(key, sealed, context);
      if (plaintext) return { plaintext, isOnFirstKey: index === 0 };
    }
    return undefined;
  }
}
