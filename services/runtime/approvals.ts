// Reads and changes approvals, for both planes. Reading one also ends it if it has lapsed.
import type { Gate } from "../core/access/gate.ts";
import {
  type Approval,
  type ApprovalStatus,
  expiryMs,
  type HeldRequest,
  isDecrypted,
  isWaiting,
  RUN_MS,
} from "../core/approvals/approval.ts";
import { endingEntry } from "../core/approvals/ending-entry.ts";
import { consumedEntry, endingEntries, findRecordedState } from "../core/approvals/feed-entries.ts";
import { type Circumstances, findLapse } from "../core/approvals/lapse.ts";
import type { Credential } from "../core/credential/credential.ts";
import { idIn } from "../core/credential/id.ts";
import { LIMITS } from "../core/limits.ts";
import { operatorId } from "../core/state/kinds/operator.ts";
import { HOUR_MS } from "../core/time.ts";
import {
  contentUntilMs,
  decodeApproval,
  decryptPart,
  encodeApproval,
  encryptPart,
  quotaTag,
} from "../store/approvals/codec.ts";
import { type ApprovalStore, type ContentPart, type StoredApproval, scanOrders } from "../store/ports/approvals.ts";
import { MAX_SILENCE_MS } from "../store/sync/follower.ts";
import type { ActivityRecorder } from "./recording/activity-recorder.ts";
import type { ServiceContext } from "./service.ts";

export type Index = "all" | "pending" | "approved";

/**
 * Past this, our own clock overrules the store's. A store whose clock has gone back could otherwise offer an old
 * approval again, after both the feed and Stripe have forgotten that it was sent.
 */
const MAX_SKEW_MS = 12 * HOUR_MS;

type SinceDecision = Pick<Circumstances, "sinceDecisionMs" | "epochChanged" | "isRunnerGone">;

export class Approvals {
  constructor(
    private readonly context: Pick<ServiceContext, "store" | "clock" | "audit" | "metrics"> & {
      activity: ActivityRecorder;
    },
    private readonly gate: Gate,
  ) {}

  get #store(): ApprovalStore {
    return this.context.store.approvals;
  }

  /** The credential that asked, under the current version of its role. */
  credential(approval: Approval): Credential {
    return this.gate.inForce(this.gate.verifier.payloads.readStored(approval) as Credential);
  }

  async sinceDecision({ verdict, runner }: Approval): Promise<SinceDecision> {
    if (!verdict) return { sinceDecisionMs: 0, epochChanged: false, isRunnerGone: false };
    const { store, clock } = this.context;
    const [{ head, processes }, storeNowMs] = await Promise.all([store.feed.processes(), this.#store.now()]);
    const decidedAtMs = verdict.storeTimeMs ?? verdict.timeMs;
    // Release 2 records only its own time, so its decision counts as recent if it is by either clock.
    const byStoreMs = (verdict.storeTimeMs ? storeNowMs : Math.min(storeNowMs, clock())) - decidedAtMs;
    return {
      sinceDecisionMs: Math.max(byStoreMs, clock() - verdict.timeMs - MAX_SKEW_MS),
      epochChanged: verdict.epoch !== head.epoch || decidedAtMs < this.#store.trustedSinceMs,
      isRunnerGone: !processes.some(({ id, seenAgoMs }) => id === runner && seenAgoMs < MAX_SILENCE_MS),
    };
  }

  /** As it is stored, even if it has lapsed since. */
  async readStored(id: string): Promise<ApprovalStatus | undefined> {
    const record = await this.#store.get(id);
    return record && decodeApproval(this.gate, id, record);
  }

  /** If it has lapsed, that is stored first, so that a later decision cannot undo what the reader was told. */
  async read(id: string, inBackground = false): Promise<ApprovalStatus | undefined> {
    const record = await this.#store.get(id);
    if (!record) return undefined;
    const approval = decodeApproval(this.gate, id, record);
    if (!isDecrypted(approval)) return this.#endUndecryptable(approval, record, inBackground);
    const { revocations } = this.gate.state;
    if (!isWaiting(approval) && !(approval.state === "unknown" && findRecordedState(revocations, id))) return approval;
    const ending = findLapse(approval, {
      ...(await this.sinceDecision(approval)),
      nowMs: this.context.clock(),
      isRevoked: this.gate.isRevoked(this.credential(approval)),
      isConsumed: revocations.has(id),
      recordedState: findRecordedState(revocations, id),
    });
    if (!ending) return this.#withoutDeletedApprovers(approval);
    return (await this.update(approval, ending)) ?? this.readStored(id);
  }

  /**
   * An operator who is deleted and created again is another person. Each decision stores the result for good: they may
   * since have approved under another name, and a store that hid the deletion would then count them twice.
   */
  #withoutDeletedApprovers(approval: Approval): Approval {
    if (approval.state !== "pending") return approval;
    const { operators } = this.gate.state;
    const decisions = approval.decisions.map((decision) => ({
      ...decision,
      isIgnored:
        decision.isIgnored ||
        operators.row(operatorId(decision.by))?.value?.createTimeMs !== decision.person?.createTimeMs,
    }));
    return { ...approval, decisions };
  }

  /**
   * Once a caller is told that it is cancelled, that is stored, and holds even if the key comes back. A background scan
   * leaves it alone while a process that has the key might still act on it.
   */
  async #endUndecryptable(
    status: ApprovalStatus,
    record: StoredApproval,
    inBackground: boolean,
  ): Promise<ApprovalStatus | undefined> {
    const isTold = record.state === "pending" && !inBackground;
    const isOver = this.context.clock() > expiryMs(status) + RUN_MS;
    if (!isWaiting(record) || !(isTold || isOver)) return status;
    const ended = { ...record, version: record.version + 1, state: status.state, tags: ["all"] };
    if (!(await this.#store.replace(ended))) return this.readStored(status.id);
    if (!isOver) await this.recordEnding(status);
    return status;
  }

  /** The approvals of one index, newest first unless `oldestFirst`, each with its position there. */
  async *scan(
    index: Index,
    { from = "", oldestFirst = false, inBackground = false },
  ): AsyncGenerator<[ApprovalStatus, order: string]> {
    for await (const orders of scanOrders(this.#store, index, from, oldestFirst)) {
      const page = await Promise.all(orders.map((order) => this.read(idIn(order), inBackground)));
      for (const [at, status] of page.entries()) if (status) yield [status, orders[at] as string];
    }
  }

  async add(
    approval: Approval,
    request: HeldRequest,
    dedupeKeys: readonly string[],
    replaces: string | undefined,
  ): ReturnType<ApprovalStore["add"]> {
    const { keyring } = this.gate;
    const result = await this.#store.add({
      record: encodeApproval(keyring, approval),
      request: encryptPart(keyring, approval, "request", JSON.stringify(request)),
      dedupeKeys,
      replaces,
      quota: { tag: quotaTag(approval), most: LIMITS.waitingApprovals },
    });
    if (result === "added") this.#record(approval);
    return result;
  }

  /** Returns undefined on a version conflict. */
  async update(approval: Approval, changes: Partial<Approval>, answer?: string): Promise<Approval | undefined> {
    const { keyring } = this.gate;
    const { state = approval.state } = changes;
    const nowMs = state === "expired" ? expiryMs(approval) : this.context.clock();
    const endTimeMs = isWaiting({ state }) ? undefined : nowMs;
    const next = { ...approval, ...changes, endTimeMs, version: approval.version + 1 };
    const contents = { answer: answer && encryptPart(keyring, next, "answer", answer) };
    if (!(await this.#store.replace(encodeApproval(keyring, next), contents))) return undefined;
    if (state !== approval.state) this.#record(next);
    // An undecided request is cancelled by a revocation, which outlives it in the feed. Recording that too would let a
    // delegate add entries past its quota.
    if (state !== "cancelled" || next.verdict) await this.recordEnding(next);
    return next;
  }

  /** Returns whether this call was the first to consume it, across all processes. */
  async consume(approval: Approval): Promise<boolean> {
    const { revocations } = this.gate.state;
    if (revocations.has(approval.id)) return false;
    const entry = consumedEntry(approval);
    const isFirst = (await this.context.store.feed.compareAndSet([entry], 0)) !== undefined;
    revocations.apply(entry);
    return isFirst;
  }

  /** Puts its final state into the feed, where a rollback cannot undo it. Safe to repeat. */
  async recordEnding(status: ApprovalStatus): Promise<void> {
    const { revocations } = this.gate.state;
    const entries = endingEntries(status);
    if (entries.length === 0 || findRecordedState(revocations, status.id) === status.state) return;
    await this.context.store.feed.merge(entries);
    for (const entry of entries) revocations.apply(entry);
  }

  /** Returns undefined if it has been deleted, or was changed in the store. */
  async content(approval: Approval, part: ContentPart): Promise<string | undefined> {
    if (this.context.clock() >= contentUntilMs(approval)) return undefined;
    const sealed = await this.#store.content(approval.id, part);
    return sealed && decryptPart(this.gate.keyring, approval, part, sealed);
  }

  async heldRequest(approval: Approval): Promise<HeldRequest | undefined> {
    const json = await this.content(approval, "request");
    return json ? JSON.parse(json) : undefined;
  }

  #record(approval: Approval): void {
    const { id, state, credentialId, role, tenant, detail, verdict, status, requestId } = approval;
    const entry = endingEntry(approval);
    if (entry) {
      this.context.activity.learnName(credentialId, approval.credentialName);
      this.context.activity.record(entry, approval.owner);
    }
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
