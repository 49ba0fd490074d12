// Why a held request would be refused if it were approved now. Viewers read these, so none has the caller's text.
import type { Refusal } from "../refusal.ts";
import { quote } from "../text.ts";

export const OTHER_PARTY = "Its role has changed to another account or customer since it was held.";

export function obstacleInWords({ reason, message, details }: Refusal): string {
  switch (reason) {
    case "credential_paused":
      return "Its credential is paused. Resume it first.";
    case "grant_missing":
      return `Its credential no longer has ${details.missingGrants?.join(" and ")}.`;
    case "rule_refused":
      return `${details.rule ? `The rule ${quote(details.rule)}` : "A rule"} now refuses it.`;
    case "budget_exceeded":
      return "The budgets of its role have changed since it was held, and no longer allow it.";
    case "credential_invalid":
    case "store_unavailable":
      return message;
    default:
      return "Its role has changed since it was held, and no longer allows it.";
  }
}

export const noRoomInWords = (budget: string, figures: string): string =>
  `It no longer fits the budget '${budget}'. ${figures}`;

/** What an approver can do about any of them. */
export const OBSTACLE_ADVICE = "It stays waiting: approve it once that has changed, or deny it.";
