import { MINUTE_MS } from "../time.ts";
import { type Activity, BLANK, timeOf } from "./entry.ts";

export const FOLD_MS = MINUTE_MS;
const MAX_IDS = 10;
/** How many distinct entries refusals may create in a minute. Further ones are grouped by their reason alone. */
const MAX_FOLDS = { ofOwner: 100, ofNobody: 10, inAll: 5000 };

/** Folds refusals with the same caller, operation, account and reason into one entry for a minute. */
export class Folds {
  #endsAtMs = 0;
  readonly #open = new Map<string, Activity>();
  readonly #opened = new Map<string, number>();

  /**
   * The entry that now counts this refusal. `owner` is whose allowance of entries it draws on: an operator or a root
   * credential, and empty for a stranger.
   */
  add(refusal: Activity, owner: string, nowMs: number): Activity {
    if (nowMs >= this.#endsAtMs || nowMs < this.#endsAtMs - FOLD_MS) {
      this.#endsAtMs = nowMs + FOLD_MS;
      this.#open.clear();
      this.#opened.clear();
    }
    const opened = this.#opened.get(owner) ?? 0;
    const hasRoom = this.#open.size < MAX_FOLDS.inAll;
    const isKeptWhole =
      this.#open.has(keyOf(refusal)) || (hasRoom && opened < MAX_FOLDS[owner ? "ofOwner" : "ofNobody"]);
    const entry = isKeptWhole ? refusal : coarse(refusal, hasRoom ? owner : "");
    const key = keyOf(entry);
    const fold = this.#open.get(key);
    if (fold) return absorb(fold, entry, nowMs);
    // A copy, since a piece of a request's body keeps all of it in memory.
    const first = structuredClone({ ...entry, objectIds: entry.objectIds.slice(0, MAX_IDS) });
    this.#open.set(key, first);
    if (hasRoom) this.#opened.set(owner, opened + 1);
    return first;
  }
}

function keyOf(refusal: Activity): string {
  const { type, actor, credentialId, role, tenant, subject, operation, account, reason, approvalId } = refusal;
  return [type, actor, credentialId, role, tenant, subject, operation, account, reason, approvalId].join(" ");
}

function coarse({ id, type, verdict, reason, status, credentialId, role, tenant }: Activity, owner: string): Activity {
  const entry = { ...BLANK, id, type, verdict, reason, status, actor: owner || "unknown" };
  return type === "request" && credentialId && owner ? { ...entry, credentialId: owner, role, tenant } : entry;
}

function absorb(fold: Activity, { objectIds, amount, currency }: Activity, nowMs: number): Activity {
  fold.count++;
  fold.spanMs = Math.max(fold.spanMs, Math.floor(nowMs) - timeOf(fold.id));
  const fresh = fold.objectIds.length < MAX_IDS ? objectIds.filter((id) => !fold.objectIds.includes(id)) : [];
  if (fresh.length > 0) fold.objectIds = [...fold.objectIds, ...structuredClone(fresh)].slice(0, MAX_IDS);
  if (amount !== fold.amount || currency !== fold.currency) Object.assign(fold, { amount: undefined, currency: "" });
  return fold;
}
