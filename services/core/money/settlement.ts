// When a reservation pays for a retry, and when it comes back.
import { createHash } from "node:crypto";
import { isObject, valueAt } from "../objects/object.ts";
import { sortedParameters } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Spend } from "./spends.ts";

/** The same for every attempt at one payment, whichever credential makes it. Undefined without an idempotency key. */
export function paymentFingerprint(
  { tenant, mode }: { tenant: string; mode: string },
  request: StripeRequest,
  added: { account?: string; version?: string },
): string | undefined {
  const { idempotencyKey, account = added.account, context, version = added.version } = request.headers;
  // Stripe ignores the key of a read.
  if (!idempotencyKey || request.operation.access === "read") return undefined;
  const parameters = sortedParameters(request.parameters.items);
  const facts = [
    tenant,
    mode,
    idempotencyKey,
    request.operation.route,
    request.ids,
    parameters,
    account,
    context,
    version,
  ];
  return createHash("sha256").update(JSON.stringify(facts)).digest("hex");
}

/** Statuses with which Stripe turns a request away before doing anything. */
const NOTHING_DONE = new Set([400, 401, 403, 404, 429]);

/** Stripe carries out a request that someone approves later. */
export const awaitsApproval = (error: unknown): boolean =>
  isObject(error) && Boolean(error.code === "approval_required" || error.approval_request_id);

/** An intent that an error carries can still be confirmed. */
export function mayStillMove(answer: unknown): boolean {
  const error = valueAt(answer, ["error"]);
  return awaitsApproval(error) || Boolean(valueAt(error, ["payment_intent"]));
}

/** What an answer tells of a payment. */
export interface PaymentAnswer {
  id: string | undefined;
  /** `underWay`: it may be paid without another attempt. */
  state: "open" | "underWay" | "paid";
  awaitsApproval: boolean;
}

export interface UpstreamResult {
  status: number;
  mayStillMove: boolean;
  payment?: PaymentAnswer;
}

export function surelyMovedNothing(result: UpstreamResult, spends: readonly Spend[]): boolean {
  if (result.status === 402) return !spends.some(({ movement }) => movement.survivesDecline);
  return NOTHING_DONE.has(result.status) && !result.mayStillMove;
}
