// Approvals as both planes read and change them. Each part is sealed under a key that is derived from the one that
// signed its credential, and is bound to its id, and the record to its version too. So whoever can write to the store
// can neither approve a request nor change one, and dropping that key ends the credential and what it has waiting.

import type { Gate } from "../core/access/gate.ts";
import {
  type Approval,
  type HeldRequest,
  isOpened,
  isWaiting,
  RUN_MS,
  STATES,
  type Standing,
  usingUp,
  WAIT_MS,
} from "../core/approvals/approval.ts";
import { endingOfUnopened, lapseOf } from "../core/approvals/lapse.ts";
import { decrypt, encrypt } from "../core/credential/cipher.ts";
import { type Credential, DEFAULT_TENANT } from "../core/credential/credential.ts";
import { idIn, orderOf } from "../core/credential/id.ts";
import type { SigningKey } from "../core/credential/keyring.ts";
import { LIMITS } from "../core/limits.ts";
import { DAY_MS } from "../core/time.ts";
import type { ApprovalStore, ContentPart, StoredApproval } from "../store/ports/approvals.ts";
import { MAX_SILENCE_MS } from "../store/sync/follower.ts";
import type { ServiceContext } from "./service.ts";

const FORMAT = 1;
const CONTENT_KEPT_MS = 7 * DAY_MS;
const RECORD_KEPT_MS = LIMITS.approvalKeptDays * DAY_MS;
const PAGE = 100;

export type Index = "all" | "pending" | "approved";

const contextOf = (id: string, part: ContentPart | number): string => `approval ${FORMAT} ${id} ${part}`;
const endOf = ({ endTimeMs, createTimeMs }: Approval): number => endTimeMs ?? createTimeMs + WAIT_MS;

/** With the key's name, so that what was cancelled with an old key takes no room from the new one. */
const quotaTag = ({ owner, signer }: Approval): string => `owner:${signer}:${owner}`;

export class Approvals {
  constructor(
    private readonly context: Pick<ServiceContext, "store" | "clock" | "audit" | "metrics">,
    private readonly gate: Gate,
  ) {}

  get #store(): ApprovalStore {
    return this.context.store.approvals;
  }

  #keyOf({ signer }: Approval): SigningKey | undefined {
    return this.gate.keyring.signingKeys.find(({ fingerprint }) => fingerprint === signer);
  }

  #seal(approval: Approval, part: ContentPart | number, text: string): string {
    const key = this.#keyOf(approval);
    if (!key) throw new Error(`The key that ${approval.id} is sealed under was just dropped.`);
    return encrypt(key.approvalKey, text, contextOf(approval.id, part));
  }

  #stored(approval: Approval): StoredApproval {
    const { id, version, state, createTimeMs } = approval;
    return {
      id,
      order: orderOf(createTimeMs, id),
      version,
      state,
      sealed: this.#seal(approval, version, JSON.stringify(approval)),
      tags: ["all", ...(state === "pending" ? [state, quotaTag(approval)] : state === "approved" ? [state] : [])],
      contentUntilMs: endOf(approval) + CONTENT_KEPT_MS,
      keepUntilMs: endOf(approval) + RECORD_KEPT_MS,
    };
  }

  #opened(id: string, { version, sealed, state, order }: StoredApproval): Standing {
    for (const { approvalKey, anyTenant } of this.gate.keyring.signingKeys) {
      const text = Number.isInteger(version) && decrypt(approvalKey, String(sealed), contextOf(id, version));
      const approval: Approval | undefined = text ? JSON.parse(text.toString()) : undefined;
      // A Stripe key may sign only for the tenant `default`.
      const credential = approval && this.credentialOf(approval);
      if (credential && (anyTenant || credential.tenant === DEFAULT_TENANT)) return approval;
    }
    const createTimeMs = Number.parseInt(String(order).slice(0, 15), 10) || 0;
    return { id, createTimeMs, ...endingOfUnopened(STATES.find((each) => each === state) ?? "unknown") };
  }

  /** Under its role as that stands now. */
  credentialOf(approval: Approval): Credential | undefined {
    const signed = this.gate.verifier.payloads.readStored(approval);
    return signed && this.gate.inForce(signed);
  }

  /** Whether the store may have gone back in time since the decision, and whether the sending process has stopped. */
  async #surroundings({ verdict, runner }: Approval): Promise<{ isOfOtherEpoch: boolean; isRunnerGone: boolean }> {
    if (!verdict) return { isOfOtherEpoch: false, isRunnerGone: false };
    const { head, processes } = await this.context.store.feed.processes();
    return {
      isOfOtherEpoch: verdict.epoch !== head.epoch || verdict.timeMs < this.#store.trustedSinceMs,
      isRunnerGone: !processes.some(({ id, seenAgoMs }) => id === runner && seenAgoMs < MAX_SILENCE_MS),
    };
  }

  async isOfOtherEpoch(approval: Approval): Promise<boolean> {
    return (await this.#surroundings(approval)).isOfOtherEpoch;
  }

  /** As it is stored, even if it has lapsed since. */
  async stored(id: string): Promise<Standing | undefined> {
    const record = await this.#store.get(id);
    return record && this.#opened(id, record);
  }

  /** As it stands now. If it has lapsed, that is stored first, so that no reader is told what a decision then undoes. */
  async read(id: string, unasked = false): Promise<Standing | undefined> {
    const record = await this.#store.get(id);
    if (!record) return undefined;
    const standing = this.#opened(id, record);
    if (!isOpened(standing)) return this.#settleUnopened(standing, record, unasked);
    if (!isWaiting(standing)) return standing;
    const ending = lapseOf(standing, {
      ...(await this.#surroundings(standing)),
      nowMs: this.context.clock(),
      isRevoked: this.gate.isRevoked(this.credentialOf(standing) as Credential),
      isUsedUp: this.gate.state.revocations.has(id),
    });
    if (!ending) return standing;
    const ended = await this.change(standing, ending);
    if (!ended) return this.stored(id);
    if (ending.state === "cancelled") await this.useUp(ended);
    return ended;
  }

  /**
   * For an approval that this process cannot decrypt. Once a caller is told that it is cancelled, that is stored, and
   * holds even if the key comes back. A background scan leaves it alone while a process with the key might still act.
   */
  async #settleUnopened(standing: Standing, record: StoredApproval, unasked: boolean): Promise<Standing | undefined> {
    const isTold = record.state === "pending" && !unasked;
    const isOver = this.context.clock() > standing.createTimeMs + WAIT_MS + RUN_MS;
    if (!isWaiting(record as Pick<Standing, "state">) || !(isTold || isOver)) return standing;
    const ended = { ...record, version: record.version + 1, state: standing.state, tags: ["all"] };
    if (!(await this.#store.replace(ended))) return this.stored(standing.id);
    if (!isOver) await this.useUp(standing);
    return standing;
  }

  /** The approvals of one index, the newest first, each with its place there. `unasked`: for a background scan. */
  async *scan(index: Index, { before = "", unasked = false }): AsyncGenerator<[Standing, order: string]> {
    for (let orders = await this.#store.orders(index, before, PAGE); orders.length > 0; ) {
      const page = await Promise.all(orders.map((order) => this.read(idIn(order), unasked)));
      for (const [at, standing] of page.entries()) if (standing) yield [standing, orders[at] as string];
      orders = orders.length < PAGE ? [] : await this.#store.orders(index, orders.at(-1) as string, PAGE);
    }
  }

  async add(
    approval: Approval,
    request: HeldRequest,
    dedupeKeys: readonly string[],
    replaces: string | undefined,
  ): ReturnType<ApprovalStore["add"]> {
    const result = await this.#store.add({
      record: this.#stored(approval),
      request: this.#seal(approval, "request", JSON.stringify(request)),
      dedupeKeys,
      replaces,
      quota: { tag: quotaTag(approval), most: LIMITS.waitingApprovals },
    });
    if (result === "added") this.#report(approval);
    return result;
  }

  /** Nothing, if it has changed since it was read. */
  async change(approval: Approval, changes: Partial<Approval>, answer?: string): Promise<Approval | undefined> {
    const { state = approval.state } = changes;
    const nowMs = Math.min(this.context.clock(), state === "expired" ? endOf(approval) : Number.POSITIVE_INFINITY);
    const endTimeMs = isWaiting({ state }) ? undefined : nowMs;
    const next = { ...approval, ...changes, endTimeMs, version: approval.version + 1 };
    if (!(await this.#store.replace(this.#stored(next), { answer: answer && this.#seal(next, "answer", answer) })))
      return undefined;
    if (state !== approval.state) this.#report(next);
    return next;
  }

  /** Says whether this call was the first to do so, of all processes. */
  async useUp(approval: Standing): Promise<boolean> {
    const { revocations } = this.gate.state;
    if (revocations.has(approval.id)) return false;
    const entry = usingUp(approval);
    const isFirst = (await this.context.store.feed.compareAndSet([entry], 0)) !== undefined;
    revocations.apply(entry);
    return isFirst;
  }

  /** Nothing, if it is past keeping, or was changed in the store. */
  async content(approval: Approval, part: ContentPart): Promise<string | undefined> {
    if (this.context.clock() >= endOf(approval) + CONTENT_KEPT_MS) return undefined;
    const [sealed, key] = [await this.#store.content(approval.id, part), this.#keyOf(approval)];
    return sealed && key ? decrypt(key.approvalKey, sealed, contextOf(approval.id, part))?.toString() : undefined;
  }

  async requestOf(approval: Approval): Promise<HeldRequest | undefined> {
    const text = await this.content(approval, "request");
    return text === undefined ? undefined : JSON.parse(text);
  }

  #report({ id, state, credentialId, role, tenant, detail, verdict, status, requestId }: Approval): void {
    this.context.metrics?.approvals.inc({ state });
    this.context.audit.write({
      type: "approval",
      approval_id: id,
      state,
      credential_id: credentialId,
      role: role || undefined,
      tenant,
      decided_by: verdict?.by,
      detail: detail || undefined,
      status,
      request_id: requestId,
    });
  }
}
