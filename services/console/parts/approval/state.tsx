import type { VNode } from "preact";
import { ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { Badge, type Style } from "../values.tsx";

export const STATES: Record<ApprovalState, [label: string, style: Style, meaning: string]> = {
  [ApprovalState.UNSPECIFIED]: ["Unknown", "grey", ""],
  [ApprovalState.PENDING]: ["Waiting", "yellow", "It waits for a decision."],
  [ApprovalState.APPROVED]: ["Sending", "yellow", "It is approved, and is being sent to Stripe."],
  [ApprovalState.DENIED]: ["Denied", "grey", "It was denied, and not sent to Stripe."],
  [ApprovalState.EXPIRED]: ["Expired", "grey", "Nobody decided in time, and it was not sent to Stripe."],
  [ApprovalState.CANCELLED]: ["Cancelled", "grey", "It was cancelled, and not sent to Stripe."],
  [ApprovalState.EXECUTED]: ["Executed", "green", "Stripe carried it out."],
  [ApprovalState.FAILED]: ["Failed", "red", "It was approved, and then refused. Nothing happened."],
  [ApprovalState.UNKNOWN]: ["Outcome unknown", "red", "Stripe may have carried it out."],
};

export function ApprovalBadge({ state }: { state: ApprovalState }): VNode {
  const [label, style] = STATES[state];
  return <Badge style={style}>{label}</Badge>;
}
