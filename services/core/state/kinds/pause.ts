// A pause and its resume are versions of one entry. The operators share one entry on a subject, and each delegating
// credential has its own, so it cannot lift or weaken their pause. An entry that cannot be verified is a full pause.
import { type Credential, DEFAULT_TENANT } from "../../credential/credential.ts";
import type { Keyring, SigningKey } from "../../credential/keyring.ts";
import { type FeedEntry, keepUntil, nextVersion } from "../entry.ts";
import { resign, signEntry, verifyEntry } from "../signed.ts";
import type { FeedState } from "../state.ts";

/** Stands for the admin and all operators, who can lift each other's pauses. */
export const OPERATORS = "operators";

export const tenantSubject = (tenant: string): string => `tenant.${tenant}`;
export const tenantIn = (subject: string): string | undefined => /^tenant\.(.*)/.exec(subject)?.[1];

export interface Pausable {
  /** A credential's id, a role's uid, or a `tenantSubject`. */
  subject: string;
  tenant: string | undefined;
  expireTimeMs: number;
}

export interface Notice {
  stops: "all" | "writes" | "nothing";
  reason: string;
  actor: string;
  timeMs: number;
}

export interface Pause extends Notice {
  subject: string;
  /** `OPERATORS`, or a credential's id. */
  by: string;
  entry: FeedEntry;
  /** Absent if it cannot be verified. */
  signer: SigningKey | undefined;
}

/** The suffix of an entry's key if it is about the tenant `default`. A Stripe key may sign only such entries. */
const OF_DEFAULT = `:${DEFAULT_TENANT}`;
const UNTRUSTED: Notice = { stops: "all", reason: "", actor: "", timeMs: 0 };

export class Pauses {
  /** By subject and key. */
  readonly #all = new Map<string, Map<string, Pause>>();

  constructor(
    feed: FeedState,
    private keyring: Keyring,
  ) {
    feed.pauses.watch((_, entry) => this.#take(entry));
    feed.pauses.watchDrops((_, { key }) => {
      const [, subject = ""] = key.split(":");
      if (this.#all.get(subject)?.delete(key) && this.#all.get(subject)?.size === 0) this.#all.delete(subject);
    });
  }

  useKeyring(keyring: Keyring): void {
    this.keyring = keyring;
    for (const { entry } of [...this.entries()]) this.#take(entry);
  }

  #take(entry: FeedEntry): void {
    const [, subject = "", by = ""] = entry.key.split(":");
    const vouched = verifyEntry(this.keyring, entry);
    const speaksForIt = vouched && (vouched.signer.anyTenant || entry.key.endsWith(OF_DEFAULT));
    const notice = (speaksForIt && parse(vouched.content)) || UNTRUSTED;
    const pause = { ...notice, subject, by, entry, signer: notice === UNTRUSTED ? undefined : vouched?.signer };
    this.#all.set(subject, (this.#all.get(subject) ?? new Map()).set(entry.key, pause));
  }

  /** The strongest pause on a credential, its ancestors, its role or its tenant. */
  on({ id, ancestors, roleUid, tenant }: Credential): Notice["stops"] {
    if (this.#all.size === 0) return "nothing";
    let strongest: Notice["stops"] = "nothing";
    for (const subject of [id, tenantSubject(tenant), roleUid ?? "", ...ancestors.map((ancestor) => ancestor.id)])
      for (const { stops } of this.#all.get(subject)?.values() ?? []) {
        if (stops === "all") return stops;
        if (stops === "writes") strongest = stops;
      }
    return strongest;
  }

  /** The pauses on one subject, including those that were resumed. */
  about(subject: string): Pause[] {
    return [...(this.#all.get(subject)?.values() ?? [])];
  }

  *entries(): Generator<Pause> {
    for (const byKey of this.#all.values()) yield* byKey.values();
  }

  inForce(): Pause[] {
    return [...this.entries()].filter(({ stops }) => stops !== "nothing");
  }

  /** The entry goes once its subject has expired. Without a secret, an unknown tenant can only be `default`. */
  keyFor({ subject, tenant, expireTimeMs }: Pausable, by: string): string {
    const ofDefault = tenant === DEFAULT_TENANT || !this.keyring.canSeal;
    return `p:${subject}:${by}:${keepUntil(expireTimeMs)}${ofDefault ? OF_DEFAULT : ""}`;
  }

  change(key: string, notice: Notice): FeedEntry {
    const before = this.#all.get(key.split(":")[1] as string)?.get(key)?.entry;
    return signEntry(this.keyring, key, nextVersion(before, notice.timeMs), Buffer.from(JSON.stringify(notice)));
  }

  resigned(): Iterable<FeedEntry> {
    return resign(this.keyring, this.entries());
  }
}

function parse(content: Buffer): Notice | undefined {
  try {
    const { stops, reason, actor, timeMs } = JSON.parse(content.toString());
    return ["all", "writes", "nothing"].includes(stops) ? { stops, reason, actor, timeMs } : undefined;
  } catch {
    return undefined;
  }
}
