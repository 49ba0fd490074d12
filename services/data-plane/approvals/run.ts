// Takes one approved request from its claim to its stored result.
//
// The invariant: a process sends a request only after it was the first to consume the approval, and has then seen that
// the store is still in the epoch of the decision. It tries again only while no byte of the request was written.
import { setTimeout as sleep } from "node:timers/promises";
import { type Approval, expiryMs, type HeldRequest, isDecrypted } from "../../core/approvals/approval.ts";
import { ALREADY_CLAIMED, EPOCH_CHANGED } from "../../core/approvals/lapse.ts";
import { SECOND_MS } from "../../core/time.ts";
import { StoreError } from "../../store/ports/store.ts";
import type { Plane } from "../plane.ts";
import { type SendResult, sendApproved } from "./send.ts";

const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 15 * SECOND_MS;
const STORE_DELAY_MS = 500;
const MAX_CONFLICTS = 20;

const TAMPERED: SendResult = { state: "failed", detail: "The held request was changed in the store." };
const CLAIM_LOST: SendResult = {
  state: "failed",
  detail: "The proxy did not send it, and stopped trying because its claim on it had lapsed or was lost.",
};

/** What all runs of one process share. */
export interface RunContext {
  plane: Plane;
  processId: string;
  /** Aborted when no further retry may begin. */
  draining: AbortSignal;
  /** Aborted when each result has one last chance to be stored. */
  closing: AbortSignal;
  limitRetries(attempt: () => Promise<SendResult>): Promise<SendResult>;
}

const giveUp = ({ state, detail, status }: SendResult, why: string): SendResult => ({
  state,
  status,
  detail: `${detail} The proxy kept trying until ${why}.`,
});

export class ApprovalRun {
  #request: HeldRequest | undefined;

  constructor(
    private readonly context: RunContext,
    private readonly approval: Approval,
  ) {}

  /** Claims the approval and makes the first attempt. Returns undefined if another process claimed it first. */
  async start(): Promise<SendResult | undefined> {
    const { plane, processId } = this.context;
    const { approvals } = plane;
    this.#request = await approvals.heldRequest(this.approval);
    // Record our process id, so that readers can detect a crashed sender.
    const claimed = await approvals.update(this.approval, { runner: processId });
    if (!claimed) return undefined;
    if (!(await this.#untilStoreAnswers(() => approvals.consume(claimed)))) return ALREADY_CLAIMED;
    if ((await this.#untilStoreAnswers(() => approvals.sinceDecision(claimed))).epochChanged) return EPOCH_CHANGED;
    return this.#attempt("");
  }

  /** Retries for as long as that is safe, and stores the result. */
  async finish(first: SendResult): Promise<void> {
    const result = await this.#retry(first);
    let isSaved = false;
    try {
      isSaved = await this.#untilStoreAnswers(() => this.#save(result));
    } finally {
      const { log } = this.context.plane;
      if (!isSaved)
        log(`data-plane: the result of ${this.approval.id} could not be stored. Its state is ${result.state}`);
    }
  }

  async #retry(first: SendResult): Promise<SendResult> {
    const { plane, draining, limitRetries } = this.context;
    let result = first;
    for (let delayMs = FIRST_DELAY_MS; result.retryable; delayMs = Math.min(2 * delayMs, LONGEST_DELAY_MS)) {
      const detail = `An attempt failed before anything was sent, so the proxy is trying again. ${result.retryable.message}`;
      await sleep(delayMs, undefined, { signal: draining }).catch(() => {});
      result = await limitRetries(async () => {
        if (draining.aborted) return giveUp(result, "its data plane was stopped");
        return plane.clock() < expiryMs(this.approval) ? this.#attempt(detail) : giveUp(result, "it expired");
      });
    }
    return result;
  }

  /** Once a reader was told that it has ended, someone may have done it by hand. So each attempt checks the claim. */
  async #attempt(detail: string): Promise<SendResult> {
    const { plane, processId } = this.context;
    if (!this.#request) return TAMPERED;
    const isStillOurs = await this.#untilStoreAnswers(async () => {
      const latest = await this.#read();
      if (latest?.state !== "approved" || latest.runner !== processId) return false;
      if (latest.detail !== detail) await plane.approvals.update(latest, { detail });
      return true;
    });
    return isStillOurs ? sendApproved(plane, this.approval, this.#request) : CLAIM_LOST;
  }

  async #read(): Promise<Approval | undefined> {
    const stored = await this.context.plane.approvals.readStored(this.approval.id);
    return stored && isDecrypted(stored) ? stored : undefined;
  }

  /** Overwrites any state that readers have set meanwhile, since only this process knows what happened. */
  async #save({ answer, retryable: _, ...changes }: SendResult): Promise<boolean> {
    const { plane, processId } = this.context;
    for (let tries = 0; tries < MAX_CONFLICTS; tries++) {
      const latest = await this.#read();
      if (!latest) return false;
      // After a rollback, another process may have claimed it anew.
      if (changes.state !== "executed" && latest.runner && latest.runner !== processId) return false;
      if (await plane.approvals.update(latest, changes, answer)) return true;
    }
    return false;
  }

  async #untilStoreAnswers<Result>(work: () => Promise<Result>): Promise<Result> {
    for (; ; await sleep(STORE_DELAY_MS)) {
      const isLast = this.context.closing.aborted;
      try {
        return await work();
      } catch (error) {
        if (isLast || !(error instanceof StoreError)) throw error;
      }
    }
  }
}
