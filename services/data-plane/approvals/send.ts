// One attempt to send an approved request through the pipeline, and what its outcome means for the approval.
import { type Approval, type HeldRequest, RUN_MS } from "../../core/approvals/approval.ts";
import { REVOKED } from "../../core/approvals/lapse.ts";
import { LIMITS } from "../../core/limits.ts";
import { surelyMovedNothing } from "../../core/money/settlement.ts";
import { Refusal } from "../../core/refusal.ts";
import { readHeaders } from "../../core/request/headers.ts";
import { Share } from "../../runtime/capacity.ts";
import { bodyFrom, Caller } from "../pipeline/call.ts";
import type { Outcome } from "../pipeline/outcome.ts";
import { handle } from "../pipeline/pipeline.ts";
import type { Plane } from "../plane.ts";

export interface SendResult extends Pick<Approval, "state" | "detail" | "status" | "requestId"> {
  answer?: string;
  /** Set only if no byte of it was written to Stripe, and the cause may be temporary. */
  retryable?: Refusal;
}

function notSent(refusal: Refusal): SendResult {
  const { reason, message, status, details } = refusal;
  if (reason === "credential_revoked") return REVOKED;
  const detail = `The proxy did not send it: ${reason}. ${message}`;
  return { state: "failed", detail, status, retryable: details.retry ? refusal : undefined };
}

function toResult({ ending, request, exchange, result }: Outcome): SendResult {
  if (!exchange?.sent) return notSent(ending as Refusal);
  const refusal = ending instanceof Refusal ? ending : undefined;
  const body = ending instanceof Refusal ? undefined : ending?.body;
  const answer = body && body.length <= LIMITS.heldAnswerBytes ? body.toString() : undefined;
  const known = { status: result?.status ?? refusal?.status, requestId: exchange.requestId, answer };
  if (result && result.status < 300) return { state: "executed", detail: "", ...known };
  // A declined creation leaves nothing. Any other decline may have left a change, such as a finalized invoice.
  const leftNothing = result && !result.mayStillMove && (result.status !== 402 || request?.operation.creates);
  if (leftNothing && surelyMovedNothing(result, []))
    return { state: "failed", detail: refusal?.message ?? `Stripe refused it with status ${result.status}.`, ...known };
  const left = result?.mayStillMove ? ", and may still carry it out or has left a payment to confirm" : "";
  return { state: "unknown", detail: refusal?.message ?? `Stripe answered ${result?.status}${left}.`, ...known };
}

export async function sendApproved(plane: Plane, approval: Approval, request: HeldRequest): Promise<SendResult> {
  plane.activity.learnName(approval.credentialId, approval.credentialName);
  const share = new Share(plane.capacity);
  try {
    const outcome = await handle(plane, {
      method: approval.method,
      target: request.target,
      headers: readHeaders(request.headers),
      credentialText: "",
      clientAddress: request.clientAddress,
      body: bodyFrom(Buffer.from(request.body), share),
      sink: undefined,
      caller: new Caller(),
      share,
      approved: { approval, credential: plane.approvals.credential(approval), sendByMs: plane.clock() + RUN_MS },
    });
    return toResult(outcome);
  } finally {
    share.release();
  }
}
