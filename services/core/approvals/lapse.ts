// How an approval ends when nobody acts on it.
import { type Approval, RUN_MS, type Standing, WAIT_MS } from "./approval.ts";

export type Ending = Pick<Standing, "state" | "detail">;

export interface Circumstances {
  nowMs: number;
  isRevoked: boolean;
  /** The feed says that it was claimed or ended. */
  isUsedUp: boolean;
  /** The store may have gone back in time since the decision. */
  isOfOtherEpoch: boolean;
  isRunnerGone: boolean;
}

const unknown = (detail: string): Ending => ({ state: "unknown", detail });

export const WENT_BACK = unknown("The store has gone back to an older copy of it, so it may already have been sent.");
export const OTHER_EPOCH = unknown("The store restarted, failed over or was restored after it was approved.");
export const REVOKED: Ending = { state: "cancelled", detail: "Its credential was revoked, or its role was deleted." };

/** How a pending or approved request has ended, if it has. "May have been sent" is checked before "was not sent". */
export function lapseOf({ state, runner, verdict, createTimeMs }: Approval, now: Circumstances): Ending | undefined {
  if (!runner && now.isUsedUp) return WENT_BACK;
  if (state === "approved") {
    if (now.nowMs >= (verdict?.timeMs ?? 0) + RUN_MS) return unknown("No result came within five minutes.");
    if (runner) return now.isRunnerGone ? unknown("The data plane that was sending it stopped.") : undefined;
    if (now.isOfOtherEpoch) return OTHER_EPOCH;
  } else if (now.nowMs >= createTimeMs + WAIT_MS) return { state: "expired", detail: "" };
  return now.isRevoked ? REVOKED : undefined;
}

/** How an approval that no key decrypts has ended, going by the state that is stored unencrypted. */
export function endingOfUnopened(state: Standing["state"]): Ending {
  const detail =
    "It cannot be decrypted: the secret that signed its credential was removed, or it was changed in the store.";
  return { state: state === "pending" ? "cancelled" : state === "approved" ? "unknown" : state, detail };
}
