import { createCipheriv, createDecipheriv, createSecretKey, hkdfSync, type KeyObject, randomBytes } from "node:crypto";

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
}

const SEALED_VERSION = "1";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

function derive(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, "stripe-proxy", purpose, 32));
}

function signingKey(secret: string, anyTenant: boolean): SigningKey {
  const fingerprint = derive(secret, "fingerprint 1").toString("hex", 0, 8);
  return { key: createSecretKey(derive(secret, "signing 1")), fingerprint, anyTenant };
}

/** All keys that come from the operator's secrets, each derived apart for its one purpose. */
export class Keyring {
  /** The first signs. */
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
    this.#encryptionKeys = secrets.map((secret) => derive(secret, "encryption 1"));
  }

  /** Nothing is encrypted under a Stripe key, since rolling that key would then lose it. */
  get canSeal(): boolean {
    return this.#encryptionKeys.length > 0;
  }

  /** AES-256-GCM. The result opens only with the same `context`, so it cannot be moved to another place. */
  seal(plaintext: string, context: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.#encryptionKeys[0] as Buffer, nonce).setAAD(Buffer.from(context));
    return `${SEALED_VERSION}.${Buffer.concat([nonce, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]).toString("base64url")}`;
  }

  /** Nothing, if no secret opens it. `current` says that the first secret did. */
  open(sealed: string, context: string): { plaintext: string; current: boolean } | undefined {
    const [version, encoded = ""] = sealed.split(".");
    const bytes = Buffer.from(encoded, "base64url");
    if (version !== SEALED_VERSION || bytes.length < NONCE_BYTES + TAG_BYTES) return undefined;
    for (const [index, key] of this.#encryptionKeys.entries()) {
      const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES));
      decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(-TAG_BYTES));
      const plaintext = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
      try {
        decipher.final();
        return { plaintext: plaintext.toString(), current: index === 0 };
      } catch {
        // Sealed under another secret.
      }
    }
    return undefined;
  }
}
