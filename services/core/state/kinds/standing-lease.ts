// `n:lease:<a process's id>`, whose value lists the roles that this proxy may serve after its ordinary lease has ended.
// An empty list ends it. Like a lease it is not signed: it gives no right, and only makes changes wait for the proxy.
import { type FeedEntry, keepUntil, NEVER_EXPIRES, supersedes, versionTimeMs } from "../entry.ts";
import type { Kind, Table } from "../kind.ts";

/** A role, named so that a change can be matched with it even after the role is deleted. */
export interface LeasedRole {
  id: string;
  tenant: string;
}

export interface StandingLease {
  processId: string;
  roles: LeasedRole[];
}

/** Release 2 would stop serving at a new letter. It takes these for narrowings of an id that no credential has. */
const PREFIX = "n:lease";

const encode = (text: string): string => Buffer.from(text).toString("base64url");
const decode = (text: string): string => Buffer.from(text, "base64url").toString();
const toKey = (processId: string): string => `${PREFIX}:${encode(processId)}`;

export const isStandingLease = ({ key }: FeedEntry): boolean => key.startsWith(`${PREFIX}:`);

export const leaseValue = (roles: readonly LeasedRole[]): string =>
  encode(
    roles
      .map(({ id, tenant }) => `${id}:${tenant}`)
      .sort()
      .join(" "),
  );

export const standingLease = (processId: string, version: number, value = ""): FeedEntry => ({
  key: toKey(processId),
  version,
  value,
});

function parse(entry: FeedEntry): StandingLease {
  const pairs = decode(entry.value)
    .split(" ")
    .map((pair) => pair.split(":"));
  return {
    processId: decode(entry.key.slice(PREFIX.length + 1)),
    roles: pairs.map(([id = "", tenant = ""]) => ({ id, tenant })),
  };
}

const lastMinute = ({ value, version }: FeedEntry): number =>
  value ? NEVER_EXPIRES : keepUntil(versionTimeMs(BigInt(version)));

class StandingLeases implements Table {
  readonly #byKey = new Map<string, FeedEntry>();

  get size(): number {
    return this.#byKey.size;
  }

  /** Finds one that has ended too. */
  entryOf(processId: string): FeedEntry | undefined {
    return this.#byKey.get(toKey(processId));
  }

  /** Those that have not ended. */
  held(): StandingLease[] {
    return [...this.#byKey.values()].filter(({ value }) => value !== "").map(parse);
  }

  apply(entry: FeedEntry): void {
    if (supersedes(entry, this.#byKey.get(entry.key))) this.#byKey.set(entry.key, entry);
  }

  entries(): Iterable<FeedEntry> {
    return this.#byKey.values();
  }

  prune(minute: number): void {
    for (const entry of this.#byKey.values()) if (lastMinute(entry) < minute) this.#byKey.delete(entry.key);
  }
}

export const standingLeaseKind: Kind<StandingLeases> = {
  prefix: PREFIX,
  createTable: () => new StandingLeases(),
  lastMinute,
};
