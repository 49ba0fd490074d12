import type { Candidate } from "../../core/approvals/approver-warnings.ts";
import { hasExpired } from "../../core/state/kinds/operator.ts";
import type { Plane } from "../context.ts";

/** One for each way in which an operator can come in, since a token and a sign-in each have their own access and groups. */
export const listCandidates = ({ gate, clock }: Plane): Candidate[] =>
  gate.state.operators.values().flatMap((operator) => {
    const signIns = (operator.accounts ?? []).map(({ access, groups }) => ({ name: operator.name, access, groups }));
    return operator.tokenHash && !hasExpired(operator, clock()) ? [operator, ...signIns] : signIns;
  });
