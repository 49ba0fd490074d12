// A held request's state and result, for those who decide it or find it in activity.
import { type Approval, ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";

export const STATE_WORDS: Record<ApprovalState, { label: string; meaning: string }> = {
  [ApprovalState.UNSPECIFIED]: { label: "Unknown", meaning: "Its state is not known." },
  [ApprovalState.PENDING]: { label: "Waiting", meaning: "It waits for a decision." },
  [ApprovalState.APPROVED]: { label: "Sending", meaning: "It is approved, and is being sent to Stripe." },
  [ApprovalState.DENIED]: { label: "Denied", meaning: "It was denied, and not sent to Stripe." },
  [ApprovalState.EXPIRED]: { label: "Expired", meaning: "Nobody decided in time, and it was not sent to Stripe." },
  [ApprovalState.CANCELLED]: { label: "Cancelled", meaning: "It was cancelled, and not sent to Stripe." },
  [ApprovalState.EXECUTED]: { label: "Executed", meaning: "Stripe carried it out." },
  [ApprovalState.FAILED]: { label: "Failed", meaning: "It was approved, and then refused. Nothing happened." },
  [ApprovalState.UNKNOWN]: { label: "Outcome unknown", meaning: "Stripe may have carried it out." },
};

/** The operators whose approvals count. */
export const approverNames = ({ decisions }: Pick<Approval, "decisions">): string[] =>
  decisions.flatMap(({ operator, approved, ignored }) => (approved && !ignored ? operator : []));

/** Why Stripe says that it refused the request. It may quote the caller. Empty if its answer has no such message. */
export function stripeMessage({ response, requestId }: Pick<Approval, "response" | "requestId">): string {
  try {
    const { message } = JSON.parse(response).error;
    return requestId && typeof message === "string" ? message : "";
  } catch {
    return "";
  }
}
