import type { VNode } from "preact";
import { ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { STATE_WORDS } from "../../../core/words/approvals.ts";
import { Badge, type Style } from "../values.tsx";

const STYLES: Partial<Record<ApprovalState, Style>> = {
  [ApprovalState.PENDING]: "yellow",
  [ApprovalState.APPROVED]: "yellow",
  [ApprovalState.EXECUTED]: "green",
  [ApprovalState.FAILED]: "red",
  [ApprovalState.UNKNOWN]: "red",
};

export const styleOf = (state: ApprovalState): Style => STYLES[state] ?? "grey";

export const ApprovalBadge = ({ state }: { state: ApprovalState }): VNode => (
  <Badge style={styleOf(state)}>{STATE_WORDS[state].label}</Badge>
);
