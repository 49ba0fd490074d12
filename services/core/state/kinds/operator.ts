// The feed holds a hash of each operator's token, signed. So the store has nothing that works as a token, and writing
// to it makes no operator. An entry that cannot be verified gives no access.
import { createHash, randomBytes } from "node:crypto";
import { encodeBase62 } from "../../credential/base62.ts";
import type { Keyring, SigningKey } from "../../credential/keyring.ts";
import { quote, withoutSecrets } from "../../text.ts";
import { FieldError } from "../../validation/field-error.ts";
import { type FeedEntry, nextVersion } from "../entry.ts";
import { resign, signEntry, verifyEntry } from "../signed.ts";
import type { FeedState } from "../state.ts";

/** Each may do all that those before it may. */
export const ACCESSES = ["viewer", "approver", "admin"] as const;
export type OperatorAccess = (typeof ACCESSES)[number];

export const TOKEN_PREFIX = "spop_";
const TOKEN_BYTES = 32;
const NAME = /^[A-Za-z0-9][\w.@+-]{0,63}$/;
const RESERVED = /^((admin|unknown|operators)$|cred_|role_)/i;

export interface Operator {
  name: string;
  access: OperatorAccess;
  createdBy: string;
  createTimeMs: number;
  /** 0: never. */
  expireTimeMs: number;
}

interface Stored extends Operator {
  tokenHash: string;
}

export interface OperatorSlot {
  /** In lower case, since `Ana` must not pass for `ana`. */
  name: string;
  entry: FeedEntry;
  /** Both are absent if it was deleted, or cannot be trusted. */
  operator?: Stored;
  signer?: SigningKey;
}

export function checkOperatorName(name: string): void {
  if (withoutSecrets(name) !== name) throw new FieldError("name", "looks like a key or a token. Choose another.");
  if (!NAME.test(name))
    throw new FieldError("name", `${quote(name)} is not an operator's name: use up to 64 letters, digits and _.@+-`);
  if (RESERVED.test(name)) throw new FieldError("name", `${quote(name)} is reserved. Choose another name.`);
}

export const hasExpired = ({ expireTimeMs }: Operator, nowMs: number): boolean =>
  expireTimeMs > 0 && nowMs >= expireTimeMs;

const hashOf = (token: string): string => createHash("sha256").update(token).digest("base64url");
const keyOf = (name: string): string => `a:${Buffer.from(name.toLowerCase()).toString("base64url")}`;

export class Operators {
  /** By key. */
  readonly #slots = new Map<string, OperatorSlot>();
  readonly #byHash = new Map<string, Operator>();

  constructor(
    feed: FeedState,
    private keyring: Keyring,
  ) {
    feed.operators.watch((_, entry) => this.#take(entry));
  }

  useKeyring(keyring: Keyring): void {
    this.keyring = keyring;
    for (const { entry } of this.#slots.values()) this.#take(entry);
  }

  #take(entry: FeedEntry): void {
    const { key } = entry;
    this.#byHash.delete(this.#slots.get(key)?.operator?.tokenHash ?? "");
    const vouched = verifyEntry(this.keyring, entry);
    // An operator reaches every tenant, so a Stripe key may sign one only if there is no `--secret`.
    const operator =
      vouched && (vouched.signer.anyTenant || !this.keyring.canSeal) ? parse(vouched.content) : undefined;
    if (operator) this.#byHash.set(operator.tokenHash, operator);
    const name = Buffer.from(key.slice(2), "base64url").toString();
    this.#slots.set(key, { name, entry, operator, signer: operator && vouched?.signer });
  }

  /** Finds an expired operator too. */
  withToken(token: string): Operator | undefined {
    return this.#byHash.get(hashOf(token));
  }

  /** Finds a deleted operator too. */
  slotOf(name: string): OperatorSlot | undefined {
    return this.#slots.get(keyOf(name));
  }

  /** All but the deleted, in no order. */
  slots(): OperatorSlot[] {
    return [...this.#slots.values()].filter(({ name, entry }) => entry.value !== "" && NAME.test(name));
  }

  /** The names of those that cannot be trusted. */
  unreadable(): string[] {
    return this.slots().flatMap(({ name, operator }) => (operator ? [] : [name]));
  }

  creation(operator: Operator): { entry: FeedEntry; token: string } {
    const token = TOKEN_PREFIX + encodeBase62(randomBytes(TOKEN_BYTES));
    const version = nextVersion(this.slotOf(operator.name)?.entry, operator.createTimeMs);
    const content = Buffer.from(JSON.stringify({ ...operator, tokenHash: hashOf(token) }));
    return { entry: signEntry(this.keyring, keyOf(operator.name), version, content), token };
  }

  deletion(name: string, nowMs: number): FeedEntry {
    return { key: keyOf(name), version: nextVersion(this.slotOf(name)?.entry, nowMs), value: "" };
  }

  resigned(): Iterable<FeedEntry> {
    return resign(this.keyring, this.#slots.values());
  }
}

/** Nothing, if a newer release gave it an access or a limit that this one does not know. */
function parse(content: Buffer): Stored | undefined {
  try {
    const { name, access, createdBy, createTimeMs, expireTimeMs, tokenHash, ...unknown } = JSON.parse(String(content));
    if (!ACCESSES.includes(access) || Object.keys(unknown).length > 0) return undefined;
    return { name, access, createdBy, createTimeMs, expireTimeMs, tokenHash };
  } catch {
    return undefined;
  }
}
