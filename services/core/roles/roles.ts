import { fromBinary, toBinary } from "@bufbuild/protobuf";
import { type StoredRole, StoredRoleSchema } from "../../../gen/stripeproxy/v1/payload_pb.ts";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { isGrant } from "../catalog/grants.ts";
import { DEFAULT_TENANT } from "../credential/credential.ts";
import type { Keyring } from "../credential/keyring.ts";
import { type FeedEntry, nextVersion, revocation } from "../feed/entry.ts";
import { UNREADABLE } from "../feed/sealed.ts";
import { resign, signEntry, type Vouched, verifyEntry } from "../feed/signed.ts";
import type { FeedState } from "../feed/state.ts";
import { findUnknownField } from "../unknown-fields.ts";
import { LiveRole } from "./live-role.ts";

interface Slot {
  entry: FeedEntry;
  /** Absent if the entry is a deletion, or cannot be trusted. */
  signer?: Vouched["signer"];
  /** The last version that could be trusted, unless the role was deleted since. */
  trusted?: LiveRole;
}

export const unverifiable = (id: string): string =>
  `The role '${id}' cannot be verified: it was signed under a key that this service lacks, by a newer release, or not at all.`;

const bytesIn = (entry: FeedEntry | undefined): number => Math.ceil((entry?.value.length ?? 0) * 0.75);

/** Nothing, if a newer release wrote something that this one could not enforce. */
function read({ content, signer }: Vouched): LiveRole | undefined {
  const stored = fromBinary(StoredRoleSchema, content);
  const { policy, tenant } = stored.role ?? {};
  if (findUnknownField(stored) || !policy?.grants.every(isGrant)) return undefined;
  // A Stripe key speaks for `default` alone.
  return signer.anyTenant || tenant === DEFAULT_TENANT ? new LiveRole(stored) : undefined;
}

/**
 * The feed's roles. An entry that cannot be trusted closes its role: it may be a narrowing under a key that this
 * process lacks, which it must not confirm and then pass over.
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
    const deleted = entry.value === "";
    const others = this.totalsWithout(id);
    [this.#count, this.#bytes] = [others.count + Number(!deleted), others.bytes + bytesIn(entry)];
    let vouched: Vouched | undefined;
    let role: LiveRole | undefined;
    try {
      vouched = deleted ? undefined : verifyEntry(this.keyring, entry);
      role = vouched && read(vouched);
    } catch {
      // Closed, as any other that cannot be read.
    }
    if (before && this.#byUid.get(before.uid) === before) this.#byUid.delete(before.uid);
    if (role) this.#byUid.set(role.uid, role);
    if (role || deleted) this.#unreadable.delete(id);
    else this.#unreadable.add(id);
    this.#slots.set(id, { entry, signer: role && vouched?.signer, trusted: deleted ? undefined : (role ?? before) });
  }

  withUid(uid: string): LiveRole | undefined {
    return this.#byUid.get(uid);
  }

  get(id: string): LiveRole | typeof UNREADABLE | undefined {
    return this.#unreadable.has(id) ? UNREADABLE : this.lastTrusted(id);
  }

  /** What an unreadable role was, if this process knows. A change may have crossed its deletion, which then stands. */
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
    const own = bytesIn(this.entryOf(id));
    return { count: this.#count - Math.sign(own), bytes: this.#bytes - own };
  }

  nextVersionOf(id: string, nowMs: number): number {
    return nextVersion(this.entryOf(id), nowMs);
  }

  entryFor(stored: StoredRole): FeedEntry {
    const { id, version } = stored.role as Role;
    return signEntry(this.keyring, `o:${id}`, Number(version), toBinary(StoredRoleSchema, stored));
  }

  /** It only takes away, and so needs no signature. */
  deletion(id: string, nowMs: number): FeedEntry[] {
    const { entry, trusted } = this.#slots.get(id) ?? {};
    const gone = entry?.value === "" ? entry : { key: `o:${id}`, version: nextVersion(entry, nowMs), value: "" };
    return trusted ? [revocation(trusted.uid, Number.POSITIVE_INFINITY), gone] : [gone];
  }

  /** The entries that depend on an older key, signed anew. */
  *resigned(): Generator<FeedEntry> {
    for (const { entry, signer } of this.#slots.values())
      if (signer && signer !== this.keyring.signingKeys[0]) yield resign(this.keyring, entry);
  }
}
