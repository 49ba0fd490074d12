// What the requester is told about a held request.

import type { Admission } from "../../core/access/gate.ts";
import {
  APPROVAL_ID,
  type Approval,
  type ApprovalStatus,
  type Cause,
  isDecrypted,
  mayHaveRun,
  requesterId,
  type State,
  stateName,
} from "../../core/approvals/approval.ts";
import { misfitInWords } from "../../core/approvals/causes.ts";
import { approvalsNeeded, approversOf, missingApprovals, quorumsOf, stillNeeded } from "../../core/approvals/quorum.ts";
import { heldOperation } from "../../core/approvals/summary.ts";
import { moneyInWords } from "../../core/catalog/currencies.ts";
import { largestAmount } from "../../core/money/at-risk.ts";
import { hasAnyQuorum } from "../../core/policy/approvers.ts";
import { checkNeeds, needFor } from "../../core/policy/needs.ts";
import { ruleOf } from "../../core/policy/restriction.ts";
import { Refusal } from "../../core/refusal.ts";
import { compileHiding } from "../../core/response/hiding.ts";
import { scrub } from "../../core/response/scrub.ts";
import { quote } from "../../core/text.ts";
import { Forecaster } from "../../runtime/approval-forecast.ts";
import type { Answer } from "../pipeline/call.ts";
import { requireStore } from "../pipeline/store-unavailable.ts";
import type { Plane } from "../plane.ts";

export const POLL_PATH = "/proxy/approvals/";

/** The amount may have been read from an object at Stripe, so a policy that hides amounts hides it too. */
function amountInWords({ credential }: Admission, { amounts }: Approval): string | undefined {
  const largest = largestAmount(amounts);
  const isHidden = credential.terms.policy.redact.some((name) => /amount|currency/.test(name));
  return largest && !isHidden ? moneyInWords(largest.amountMinor, largest.currency) : undefined;
}

function waitingInWords(approval: Approval, cause: Cause): string {
  const holder = cause.budget ? `The budget '${cause.name}'` : `The rule ${quote(cause.name)}`;
  const needed = stillNeeded(approval);
  const holds = `${holder} holds this request until ${needed ? "it is approved" : "a person approves it"}.`;
  return [holds, misfitInWords(cause), needed].filter(Boolean).join(" ");
}

/** With the approvers that it has come to need since it was held. A policy that names none costs no further read. */
export async function asItStands(plane: Plane, approval: Approval): Promise<Approval> {
  if (!hasAnyQuorum(plane.approvals.credential(approval).terms.policy)) return approval;
  return (await new Forecaster(plane).forecast(approval)).approval;
}

export function approvalRequired(admission: Admission, approval: Approval): Refusal {
  const { id, state, causes } = approval;
  const [cause = { name: "" }] = causes;
  const progress =
    state === "pending"
      ? `${waitingInWords(approval, cause)} Nothing has happened yet. The approval is ${id}.`
      : `This request was approved (${id}), and is being sent.`;
  return new Refusal("approval_required", `${progress} Do not send it again: GET ${POLL_PATH}${id} has the result.`, {
    approvalId: id,
    amountInWords: amountInWords(admission, approval),
    rule: ruleOf(cause),
    heldBy: causes.map(({ name }) => name),
  });
}

/** The stored answer is filtered again, since the policy may hide more by now. */
async function answerText({ approvals }: Plane, admission: Admission, approval: Approval): Promise<string | undefined> {
  if (approval.status === undefined || checkNeeds(approval.needs.map(needFor), admission.mask)) return undefined;
  const text = await approvals.content(approval, "answer");
  const { stripeKey, credential } = admission;
  const hiding = compileHiding(credential.terms.policy);
  return (
    text && scrub(text, { stripeKey, hiding, isError: approval.status >= 400, operation: heldOperation(approval) })
  );
}

/** For an approval that ended without a stored answer from Stripe. */
function refusalAfter(ended: ApprovalStatus): Refusal {
  const { id, state, detail } = ended;
  const details = { approvalId: id };
  if (mayHaveRun(ended)) {
    const outcome =
      state === "executed"
        ? "Stripe carried it out, but its response is not available."
        : "Stripe may have acted on it.";
    const isDecisionLost = state === "unknown" && isDecrypted(ended) && !ended.verdict;
    const decision = `This request ${isDecisionLost ? "may have been" : "was"} approved (${id}).`;
    return new Refusal("upstream_unreachable", `${decision} ${outcome} ${detail}`.trim(), details);
  }
  const comment = isDecrypted(ended) && state === "denied" && ended.verdict?.comment;
  const outcome = state === "denied" || state === "cancelled" ? `was ${state}` : state;
  const why = comment ? `The comment was: ${comment}` : detail;
  return new Refusal(
    "approval_denied",
    `This request ${outcome} (${id}), and nothing happened. ${why}`.trim(),
    details,
  );
}

/** For a request that is repeated with an idempotency key that it was held with. Throws a Refusal if Stripe gave no answer. */
export async function earlierAnswer(
  plane: Plane,
  admission: Admission,
  ended: ApprovalStatus,
): Promise<{ approvalId: string; requestId: string | undefined; answer: Answer }> {
  const text = isDecrypted(ended) && (await answerText(plane, admission, ended));
  if (!text) throw refusalAfter(ended);
  const { id: approvalId, status, requestId } = ended;
  const body = Buffer.from(text);
  const headers = Object.entries({
    "content-type": "application/json",
    "content-length": String(body.length),
    "idempotent-replayed": "true",
    "stripe-should-retry": "false",
    "stripe-proxy-approval": approvalId,
    ...(requestId && { "request-id": requestId }),
  }).flat();
  return { approvalId, requestId, answer: { status: status as number, headers, body } };
}

/** Another requester's approval gets the same answer as one that does not exist. */
const NOT_FOUND = new Refusal(
  "route_unknown",
  "This credential has no approval with that id. Approvals are kept for 30 days, or until the secret that encrypts them is removed.",
);

interface Report {
  state: State;
  fields: object;
  amountInWords: string | undefined;
  /** JSON, kept as text, since parsing would round large numbers. */
  response: string;
}

export const reportAsJson = ({ fields, response }: Report): string =>
  `${JSON.stringify(fields).slice(0, -1)},"response":${response}}`;

/** Reports a held request's state to its requester. Throws a Refusal. */
export async function approvalReport(plane: Plane, admission: Admission, id: string): Promise<Report> {
  requireStore(plane);
  const found = APPROVAL_ID.test(id) ? await plane.approvals.read(id) : undefined;
  if (!found || !isDecrypted(found) || found.requester !== requesterId(admission.credential)) throw NOT_FOUND;
  const { state, verdict, detail, status, requestId, idempotencyKey } = found;
  const current = await asItStands(plane, found);
  const fields = {
    id,
    state: stateName(state),
    comment: verdict?.comment ?? "",
    detail,
    ...(quorumsOf(current).length > 0 && {
      approvals_needed: approvalsNeeded(current),
      approvers: approversOf(current),
      still_needed: missingApprovals(current),
    }),
    idempotency_key: idempotencyKey || null,
    status: status ?? null,
    request_id: requestId ?? null,
  };
  const response = (await answerText(plane, admission, found)) ?? "null";
  return { state, fields, amountInWords: amountInWords(admission, found), response };
}
