import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import {
  type ApprovalBudgetSchema,
  ApprovalSchema,
  ApprovalState,
  type Approval as Message,
} from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import {
  type Approval,
  type ApprovalStatus,
  expiryMs,
  type HeldRequest,
  isDecrypted,
} from "../../core/approvals/approval.ts";
import { type BudgetCause, budgetDetail, isBudgetCause, remaining, ruleNames } from "../../core/approvals/causes.ts";
import { approvalsNeeded, approversOf, missingApprovals } from "../../core/approvals/quorum.ts";
import { parseHeld } from "../../core/approvals/rehearsal.ts";
import { alsoNeeded, heldOperation, summarizeApproval } from "../../core/approvals/summary.ts";
import { largestAmount } from "../../core/money/at-risk.ts";
import { Refusal } from "../../core/refusal.ts";
import type { Parameter } from "../../core/request/parameters.ts";
import { type Forecast, Forecaster } from "../../runtime/approval-forecast.ts";
import { suffices } from "../access.ts";
import type { Plane, RpcCall } from "../context.ts";
import { etagOf } from "./etag.ts";

export const toStateEnum = ({ state }: ApprovalStatus): ApprovalState =>
  ApprovalState[state.toUpperCase() as keyof typeof ApprovalState];

function parseParameters(approval: Approval, held: HeldRequest): Parameter[] {
  const request = parseHeld(approval, held);
  return request instanceof Refusal ? [] : [...request.parameters.items, ...(request.parameters.emptyContainers ?? [])];
}

function toBudgetMessage(cause: BudgetCause): MessageInitShape<typeof ApprovalBudgetSchema> {
  const { name, budget, counter, isCurrent } = cause;
  return {
    budget,
    description: name,
    detail: budgetDetail(cause),
    current: isCurrent,
    ...(counter && {
      spent: BigInt(counter.used),
      remaining: BigInt(remaining(budget, counter)),
      spentIfApproved: BigInt(counter.used + counter.amount),
    }),
  };
}

function withoutContent({ approval, otherBudgets, obstacle }: Forecast): Message {
  const { id, detail, title, credentialId, credentialName, role, tenant, account, method, path } = approval;
  const { createTimeMs, verdict, status, requestId } = approval;
  const money = largestAmount(approval.amounts);
  return create(ApprovalSchema, {
    ...{ id, detail, title, credentialId, credentialName, role, tenant, account, method, path, status, requestId },
    state: toStateEnum(approval),
    summary: summarizeApproval(approval),
    repeatOf: approval.repeatOf?.id,
    livemode: approval.mode === "live",
    rules: ruleNames(approval.causes),
    budgets: approval.causes.filter(isBudgetCause).map(toBudgetMessage),
    otherBudgets: otherBudgets.map(toBudgetMessage),
    obstacle,
    etag: approval.state === "pending" ? etagOf(approval) : "",
    operation: heldOperation(approval).name,
    alsoNeeds: alsoNeeded(approval),
    amount: money && BigInt(money.amountMinor),
    currency: money?.currency,
    idempotencyKey: approval.idempotencyKey,
    createTime: timestampFromMs(createTimeMs),
    expireTime: timestampFromMs(expiryMs(approval)),
    decidedBy: verdict?.by,
    decideTime: verdict && timestampFromMs(verdict.timeMs),
    comment: verdict?.comment,
    approvalsNeeded: approvalsNeeded(approval),
    approvers: approversOf(approval),
    stillNeeded: missingApprovals(approval),
    decisions: approval.decisions.map(({ by, action, comment, timeMs, isIgnored }) => ({
      operator: by,
      approved: action === "approve",
      comment,
      time: timestampFromMs(timeMs),
      ignored: isIgnored,
    })),
  });
}

/** Every approval that leaves the control plane is made here, so no viewer gets a request's parameters or its answer. */
export async function toMessage(
  plane: Plane,
  { access = "viewer" }: RpcCall,
  approval: ApprovalStatus,
  { withAnswer = false, forecaster = new Forecaster(plane) } = {},
): Promise<Message> {
  if (!isDecrypted(approval))
    return create(ApprovalSchema, { id: approval.id, state: toStateEnum(approval), detail: approval.detail });
  const { approvals } = plane;
  const message = withoutContent(await forecaster.forecast(approval));
  const request = suffices(access, "reviewer") && (await approvals.heldRequest(approval));
  if (!request) return message;
  return create(ApprovalSchema, {
    ...message,
    $typeName: undefined,
    path: request.target,
    body: request.body,
    note: request.note,
    parameters: parseParameters(approval, request).map(({ name, value }) => ({ name: name.full, value })),
    response: withAnswer ? await approvals.content(approval, "answer") : "",
  });
}
