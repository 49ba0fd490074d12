// An approval is given for the request as it was shown, and only if it could then be sent.
import { type Approval, digest } from "../../core/approvals/approval.ts";
import { approvedBy, missingApprovals, stillNeeded } from "../../core/approvals/quorum.ts";
import { quote } from "../../core/text.ts";
import { OBSTACLE_ADVICE } from "../../core/words/obstacles.ts";
import type { Forecast } from "../../runtime/approval-forecast.ts";
import { failedPrecondition } from "../inputs.ts";

/** A budget's figures are left out: those of a busy one change faster than a person can confirm. */
export const etagOf = (approval: Approval): string =>
  digest(
    approval.id,
    approval.causes.map(({ name }) => name),
    approvedBy(approval),
    missingApprovals(approval),
  );

export function checkAsShown({ approval, obstacle }: Forecast, etag: string): void {
  if (obstacle) throw failedPrecondition(`It was not approved, because it would fail. ${obstacle} ${OBSTACLE_ADVICE}`);
  if (etag === etagOf(approval)) return;
  const approvers = approvedBy(approval);
  const sentences = [
    "It has changed since it was shown, so this approval was not recorded.",
    `It is now held by ${approval.causes.map(({ name }) => quote(name)).join(" and ")}.`,
    approvers.length > 0 && `It is already approved by ${approvers.join(" and ")}.`,
    stillNeeded(approval),
    "Look at it again.",
  ];
  throw failedPrecondition(sentences.filter(Boolean).join(" "));
}
