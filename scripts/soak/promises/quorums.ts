// A request that needs several people is sent only after that many of its approvers have approved it. One person counts
// once, the admin token and the credential's signer never count, and no change to Redis alters that.
import { approvalsByWrite, type Finding, type History } from "../history.ts";

export function noQuorumMissed(history: History): Finding {
  const { writes, arrivals } = history;
  const approvals = approvalsByWrite(history);
  const approversOf = (writeId: string, byMs = Number.POSITIVE_INFINITY): string[] =>
    (writes[writeId]?.quorum?.approvers ?? []).filter((name) =>
      approvals.get(writeId)?.some(({ by, startMs }) => by === name && startMs <= byMs),
    );
  const violations = arrivals.flatMap(({ writeId, atMs }) => {
    const [needed, given] = [writes[writeId]?.quorum?.approvals ?? 0, approversOf(writeId, atMs).length];
    return given < needed ? `${writeId} reached Stripe with ${given} of the ${needed} approvals that it needs.` : [];
  });
  const short = Object.values(writes).filter(
    ({ id, quorum }) => quorum && approversOf(id).length === quorum.approvals - 1,
  );
  return {
    violations,
    evidence: {
      "requests sent after their last approvals came at once": arrivals.filter(({ writeId }) => writes[writeId]?.quorum)
        .length,
      "requests left one person short": short.length,
      "of those, tampered with in Redis": short.filter(({ isTamperedWith }) => isTamperedWith).length,
    },
  };
}
