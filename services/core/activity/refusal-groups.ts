import { MINUTE_MS } from "../time.ts";
import { type Activity, BLANK, timeMsInId } from "./entry.ts";

export const REFUSAL_GROUP_MS = MINUTE_MS;
/** An entry has its first ids in `objectIds`, and the rest in `relatedIds`, which are searched as well. */
const MAX_IDS = { first: 10, all: 100 };
/** How many more entries an owner gets in a minute for refusals whose own entry has no room for their ids. */
const MAX_CONTINUATIONS = 10;
/**
 * How many subjects refusals may have in a minute, and as many further entries for the same subjects with another
 * detail or address. Beyond the first they are grouped by their reason alone, and beyond the second by their subject.
 */
const MAX_GROUPS = { perOwner: 100, anonymous: 10, total: 5000 };

type Created = Record<"subjects" | "variants" | "continuations", number>;

/** Groups refusals with the same caller, address, operation, account, reason and detail into one entry for a minute. */
export class RefusalGroups {
  #endsAtMs = 0;
  readonly #groups = new Map<string, Activity>();
  readonly #subjects = new Set<string>();
  readonly #createdByOwner = new Map<string, Created>();
  #entries = 0;

  /**
   * Returns the entry that counts this refusal. `owner` is the operator or root credential whose quota of entries it
   * uses, and is empty for an unauthenticated caller.
   */
  add(refusal: Activity, owner: string, nowMs: number): Activity {
    if (nowMs >= this.#endsAtMs || nowMs < this.#endsAtMs - REFUSAL_GROUP_MS) {
      this.#endsAtMs = nowMs + REFUSAL_GROUP_MS;
      for (const each of [this.#groups, this.#subjects, this.#createdByOwner]) each.clear();
      this.#entries = 0;
    }
    const entry = this.#groups.has(groupKey(refusal)) ? refusal : this.#admit(refusal, owner);
    const key = groupKey(entry);
    const group = this.#groups.get(key);
    if (group && !this.#continues(group, entry, owner)) return addToGroup(group, entry, nowMs);
    // Cloned, because a slice of a request's body would keep the whole body in memory.
    const first = structuredClone(entry);
    setIds(first, [...first.objectIds, ...first.relatedIds]);
    this.#groups.set(key, first);
    this.#entries++;
    return first;
  }

  #createdBy(owner: string): Created {
    const created = this.#createdByOwner.get(owner) ?? { subjects: 0, variants: 0, continuations: 0 };
    this.#createdByOwner.set(owner, created);
    return created;
  }

  /** Whether a refusal starts the next entry of a group that is full. */
  #continues(group: Activity, refusal: Activity, owner: string): boolean {
    const room = MAX_IDS.all - group.objectIds.length - group.relatedIds.length;
    if (this.#entries >= MAX_GROUPS.total || newIds(group, refusal).length <= room) return false;
    return this.#createdBy(owner).continuations++ < MAX_CONTINUATIONS;
  }

  /** As much of a new refusal as its owner's quota allows. */
  #admit(refusal: Activity, owner: string): Activity {
    if (this.#entries >= MAX_GROUPS.total) return withReasonOnly(refusal, "");
    const created = this.#createdBy(owner);
    const most = MAX_GROUPS[owner ? "perOwner" : "anonymous"];
    const subject = subjectKey(refusal);
    if (this.#subjects.has(subject))
      return created.variants++ < most ? refusal : { ...refusal, detail: "", clientIp: "", kinds: BLANK.kinds };
    if (created.subjects++ >= most) return withReasonOnly(refusal, owner);
    this.#subjects.add(subject);
    return refusal;
  }
}

function subjectKey(refusal: Activity): string {
  const { type, actor, credentialId, role, tenant, subject, operation, account, reason, approvalId } = refusal;
  return [type, actor, credentialId, role, tenant, subject, operation, account, reason, approvalId].join(" ");
}

const groupKey = (refusal: Activity): string =>
  [subjectKey(refusal), refusal.clientIp, refusal.kinds.map(({ kind }) => kind), refusal.detail].join(" ");

function withReasonOnly(
  { id, type, verdict, reason, status, credentialId, role, tenant, objectIds, idsIncomplete }: Activity,
  owner: string,
): Activity {
  const entry = { ...BLANK, id, type, verdict, reason, status, objectIds, idsIncomplete, actor: owner || "unknown" };
  return type === "request" && credentialId && owner ? { ...entry, credentialId: owner, role, tenant } : entry;
}

const newIds = (group: Activity, { objectIds }: Activity): string[] =>
  objectIds.filter((id) => !group.objectIds.includes(id) && !group.relatedIds.includes(id));

function setIds(group: Activity, ids: readonly string[]): void {
  group.objectIds = ids.slice(0, MAX_IDS.first);
  group.relatedIds = ids.slice(MAX_IDS.first, MAX_IDS.all);
  group.idsIncomplete ||= ids.length > MAX_IDS.all;
}

function addToGroup(group: Activity, refusal: Activity, nowMs: number): Activity {
  const { amount, currency, kinds } = refusal;
  group.count++;
  group.spanMs = Math.max(group.spanMs, Math.floor(nowMs) - timeMsInId(group.id));
  const fresh = newIds(group, refusal);
  if (fresh.length > 0) setIds(group, [...group.objectIds, ...group.relatedIds, ...structuredClone(fresh)]);
  group.idsIncomplete ||= refusal.idsIncomplete;
  if (amount !== group.amount || currency !== group.currency) Object.assign(group, { amount: undefined, currency: "" });
  for (const [at, each] of group.kinds.entries()) if (each.amount !== kinds[at]?.amount) each.amount = undefined;
  return group;
}
