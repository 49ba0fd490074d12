import { fromBinary, toBinary } from "@bufbuild/protobuf";
import { type StoredRole, StoredRoleSchema } from "../../../../gen/stripeproxy/v1/payload_pb.ts";
import type { Role } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import { isGrant } from "../../catalog/grants.ts";
import { DEFAULT_TENANT } from "../../credential/credential.ts";
import type { Keyring, SigningKey } from "../../credential/keyring.ts";
import { LiveRole } from "../../roles/live-role.ts";
import { findUnknownField } from "../../validation/unknown-fields.ts";
import { type FeedEntry, nextVersion, revocation } from "../entry.ts";
import { UNREADABLE } from "../sealed.ts";
import { resign, signEntry, type Vouched, verifyEntry } from "../signed.ts";
import type { FeedState } from "../state.ts";

interface Slot {
  entry: FeedEntry;
  /** Absent if the entry cannot be trusted. */
  signer?: SigningKey;
  /** The last version that could be trusted, unless the role was deleted since. */
  trusted?: LiveRole;
  /** 0 once it is deleted. */
  bytes: number;
}

export const unverifiable = (id: string): string =>
  `The role '${id}' cannot be verified: it was signed with a secret that this service does not have, written by a newer release, or changed in the store.`;

const DELETED = Symbol("deleted");

/** Nothing, if a newer release wrote something that this one could not enforce. */
function read({ content, signer }: Vouched): LiveRole | typeof DELETED | undefined {
  if (content.length === 0) return DELETED;
  try {
    const stored = fromBinary(StoredRoleSchema, content);
    const { policy, tenant } = stored.role ?? {};
    if (findUnknownField(stored) || !policy?.grants.every(isGrant)) return undefined;
    // A Stripe key may sign only for the tenant `default`.
    return signer.anyTenant || tenant === DEFAULT_TENANT ? new LiveRole(stored) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The feed's roles. If a role's entry cannot be verified, its credentials are refused: the entry may be a stricter
 * version under a key that this process lacks, which it must not confirm and then ignore.
 */
export class Roles {
  readonly #slots = new Map<string, Slot>();
  readonly #byUid = new Map<string, LiveRole>();
  readonly #unreadable = new Set<string>();
  #count = 0;
  #bytes = 0;

  constructor(
    private readonly feed: FeedState,
    private keyring: Keyring,
  ) {
    feed.roles.watch((id, entry) => this.#take(id, entry));
  }

  useKeyring(keyring: Keyring): void {
    this.keyring = keyring;
    for (const [id, { entry }] of this.#slots) this.#take(id, entry);
  }

  #take(id: string, entry: FeedEntry): void {
    const before = this.#slots.get(id)?.trusted;
    const vouched = verifyEntry(this.keyring, entry);
    const found = vouched && read(vouched);
    const role = found === DELETED ? undefined : found;
    const bytes = found === DELETED ? 0 : Math.ceil(entry.value.length * 0.75) || 1;
    const others = this.totalsWithout(id);
    [this.#count, this.#bytes] = [others.count + Math.sign(bytes), others.bytes + bytes];
    if (before && this.#byUid.get(before.uid) === before) this.#byUid.delete(before.uid);
    if (role) this.#byUid.set(role.uid, role);
    if (found) this.#unreadable.delete(id);
    else this.#unreadable.add(id);
    this.#slots.set(id, { entry, signer: found && vouched?.signer, trusted: found ? role : before, bytes });
  }

  withUid(uid: string): LiveRole | undefined {
    return this.#byUid.get(uid);
  }

  get(id: string): LiveRole | typeof UNREADABLE | undefined {
    return this.#unreadable.has(id) ? UNREADABLE : this.lastTrusted(id);
  }

  /** The last version that this process could verify. If a change raced with the role's deletion, the deletion wins. */
  lastTrusted(id: string): LiveRole | undefined {
    const role = this.#slots.get(id)?.trusted;
    return role && !this.feed.hasRevocation(role.uid) ? role : undefined;
  }

  /** In no order. */
  ids(): string[] {
    return [...this.#slots.keys()].filter((id) => this.get(id) !== undefined);
  }

  get unreadable(): ReadonlySet<string> {
    return this.#unreadable;
  }

  entryOf(id: string): FeedEntry | undefined {
    return this.#slots.get(id)?.entry;
  }

  /** How many other roles there are, and their size. */
  totalsWithout(id: string): { count: number; bytes: number } {
    const own = this.#slots.get(id)?.bytes ?? 0;
    return { count: this.#count - Math.sign(own), bytes: this.#bytes - own };
  }

  nextVersionOf(id: string, nowMs: number): number {
    return nextVersion(this.entryOf(id), nowMs);
  }

  entryFor(stored: StoredRole): FeedEntry {
    const { id, version } = stored.role as Role;
    return signEntry(this.keyring, `o:${id}`, Number(version), toBinary(StoredRoleSchema, stored));
  }

  /** A deletion is signed too. A forged one would get the role created again, without its pauses and its spending. */
  deletion(id: string, nowMs: number): FeedEntry[] {
    const { entry, trusted } = this.#slots.get(id) ?? {};
    const gone = signEntry(this.keyring, `o:${id}`, nextVersion(entry, nowMs), new Uint8Array());
    return trusted ? [revocation(trusted.uid, Number.POSITIVE_INFINITY), gone] : [gone];
  }

  resigned(): Iterable<FeedEntry> {
    return resign(this.keyring, this.#slots.values());
  }
}
