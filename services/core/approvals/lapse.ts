// How an approval ends when nobody acts on it.
import { type Approval, type ApprovalStatus, expiryMs, RUN_MS, type State } from "./approval.ts";

export type Ending = Pick<ApprovalStatus, "state" | "detail">;

export interface Circumstances {
  nowMs: number;
  /** By the store's clock. 0 if it is undecided. */
  sinceDecisionMs: number;
  isRevoked: boolean;
  /** The feed says that a data plane claimed it, or that it ended. */
  isConsumed: boolean;
  /** How it ended, if the feed says. */
  recordedState: State | undefined;
  /** The store may have been rolled back since the decision. */
  epochChanged: boolean;
  isRunnerGone: boolean;
}

const unknown = (detail: string): Ending => ({ state: "unknown", detail });

const ROLLED_BACK = unknown("The store has gone back to an older copy of it, so it may already have been sent.");
export const ALREADY_CLAIMED = unknown(
  "It was already claimed, so it may already have been sent. Either the store has gone back to an older copy of it, or the store's reply to the claim was lost.",
);
export const EPOCH_CHANGED = unknown("The store restarted, failed over or was restored after it was approved.");
export const REVOKED: Ending = { state: "cancelled", detail: "Its credential was revoked, or its role was deleted." };
const DETAILS_LOST = "The store has gone back to an older copy of it, so the details are lost.";

/**
 * How a pending, approved or unknown request has ended, if that differs from what is stored. "May have been sent" is
 * checked before "was not sent".
 */
export function findLapse(approval: Approval, now: Circumstances): Ending | undefined {
  const { state, runner } = approval;
  // If a runner has claimed it in this epoch, an ending from before a rollback is out of date.
  if (now.recordedState && (!runner || now.epochChanged)) return { state: now.recordedState, detail: DETAILS_LOST };
  if (state === "unknown") return undefined;
  if (runner) {
    if (now.isRunnerGone) return unknown("The data plane that was sending it stopped.");
    const isOverdue = now.sinceDecisionMs >= RUN_MS && now.nowMs >= expiryMs(approval) + RUN_MS;
    return isOverdue ? unknown("No result came before it expired.") : undefined;
  }
  if (now.isConsumed) return ROLLED_BACK;
  if (now.sinceDecisionMs >= RUN_MS) return unknown("No data plane took it on within five minutes.");
  if (now.epochChanged) return EPOCH_CHANGED;
  if (state === "pending" && now.nowMs >= expiryMs(approval)) return { state: "expired", detail: "" };
  return now.isRevoked ? REVOKED : undefined;
}

/** How an approval that no key decrypts has ended, going by the state that is stored unencrypted. */
export function undecryptableEnding(state: State): Ending {
  const detail =
    "It cannot be decrypted: the secret that signed its credential was removed, or it was changed in the store.";
  return { state: state === "pending" ? "cancelled" : state === "approved" ? "unknown" : state, detail };
}
