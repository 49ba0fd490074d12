import { toBinary } from "@bufbuild/protobuf";
import type { ServiceImpl } from "@connectrpc/connect";
import {
  ApprovalSchema,
  type ApprovalService,
  ApprovalState,
  type ListApprovalsRequest,
  type Approval as Message,
} from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { APPROVAL_ID, type Approval, type ApprovalStatus, isDecrypted } from "../../core/approvals/approval.ts";
import { MIB } from "../../core/limits.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { checkLabel } from "../../core/validation/names.ts";
import { Forecaster } from "../../runtime/approval-forecast.ts";
import type { Index } from "../../runtime/approvals.ts";
import { currentCall, type Plane, type RpcCall } from "../context.ts";
import { checkState, notFound } from "../inputs.ts";
import { checkPageSize, orderIn, pageTokenAt } from "../pages.ts";
import { type Asked, decide } from "./decide.ts";
import { toMessage, toStateEnum } from "./message.ts";
import { inTurn } from "./turn.ts";

const MAX_COMMENT_CHARS = 500;
/** The most that one list call reads, and the most that it returns. */
const MAX_READ = 5000;
const MAX_PAGE_BYTES = 2 * MIB;
const ORDER = /^\d{15}:apr_\w{20}$/;

const INDEXES: Partial<Record<ApprovalState, Index>> = {
  [ApprovalState.PENDING]: "pending",
  [ApprovalState.APPROVED]: "approved",
};

async function find({ approvals }: Plane, call: RpcCall, id: string): Promise<ApprovalStatus> {
  if (!id.startsWith("apr_")) throw new FieldError("id", "an approval's id starts with apr_.");
  const found = APPROVAL_ID.test(id) && (await approvals.read(id));
  if (!found) throw notFound("There is no approval with this id. `stripe-proxy approvals list` shows them.");
  call.audit.approval_id = id;
  if (isDecrypted(found))
    Object.assign(call.audit, {
      credential_id: found.credentialId,
      role: found.role || undefined,
      tenant: found.tenant,
    });
  return found;
}

async function submit(plane: Plane, call: RpcCall, id: string, asked: Asked): Promise<{ approval: Message }> {
  checkLabel("comment", asked.comment, MAX_COMMENT_CHARS);
  const read = (): Promise<ApprovalStatus> => find(plane, call, id);
  const work = (): Promise<Approval> => decide(plane, call, read, { ...asked, comment: asked.comment.trim() });
  const held = asked.action === "approve" && (await read());
  const takesRoom = held && isDecrypted(held) && held.state === "pending";
  const approval = await (takesRoom ? inTurn(plane, plane.approvals.credential(held), work) : work());
  return { approval: await toMessage(plane, call, approval) };
}

async function readPage(
  plane: Plane,
  call: RpcCall,
  { state, pageSize, pageToken, oldestFirst }: ListApprovalsRequest,
): Promise<{ approvals: Message[]; nextPageToken?: string }> {
  checkState("state", state, ApprovalState);
  const from = orderIn(pageToken, ORDER);
  const forecaster = new Forecaster(plane);
  const approvals: Message[] = [];
  let [read, bytes, last] = [0, 0, ""];
  for await (const [approval, order] of plane.approvals.scan(INDEXES[state] ?? "all", { from, oldestFirst })) {
    const matches = !state || toStateEnum(approval) === state;
    if (++read > MAX_READ || (matches && (approvals.length === checkPageSize(pageSize) || bytes > MAX_PAGE_BYTES)))
      return { approvals, nextPageToken: pageTokenAt(last) };
    last = order;
    if (!matches) continue;
    const message = await toMessage(plane, call, approval, { forecaster });
    approvals.push(message);
    bytes += toBinary(ApprovalSchema, message).length;
  }
  return { approvals };
}

export function approvalService(plane: Plane): ServiceImpl<typeof ApprovalService> {
  return {
    async listApprovals(request, context) {
      const page = await readPage(plane, currentCall(context), request);
      if (request.state !== ApprovalState.PENDING) return page;
      // Counted after the page, since reading that ends what has lapsed.
      const isWhole = !request.pageToken && !page.nextPageToken;
      return { ...page, totalSize: isWhole ? page.approvals.length : await plane.store.approvals.count("pending") };
    },

    approveRequest: ({ id, comment, etag }, context) =>
      submit(plane, currentCall(context), id, { action: "approve", comment, etag, onlyIfPending: etag !== "" }),

    denyRequest: ({ id, comment, onlyIfPending }, context) =>
      submit(plane, currentCall(context), id, { action: "deny", comment, etag: "", onlyIfPending }),

    async getApproval({ id }, context) {
      const call = currentCall(context);
      return { approval: await toMessage(plane, call, await find(plane, call, id), { withAnswer: true }) };
    },
  };
}
