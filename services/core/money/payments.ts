// A payment counts once, through all the requests that create, change, confirm and capture it. This says what Stripe's
// answer to one of them means for that count. `store/counters/payment.ts` keeps it.
import { isObject, valueAt } from "../objects/object.ts";
import { DAY_MS } from "../time.ts";
import { awaitsApproval, type PaymentAnswer, surelyMovedNothing, type UpstreamResult } from "./settlement.ts";
import type { Spend } from "./spends.ts";

export interface PaymentStep {
  /**
   * `unused`: the request did nothing. `declined`: nothing of the payment has been taken. `kept`: it stands, unless it
   * is declined later. `sealed`: it is paid, or nobody knows, so nothing of it ever comes back.
   */
  outcome: "unused" | "declined" | "kept" | "sealed";
  /** The payment's id, if later requests can go on with it, and for how long to remember it. */
  id?: string;
  keepMs?: number;
}

/** Long enough for a retry, for a cart that was left, and for an extended authorization or an invoice to fall due. */
const KEEP_MS = { paid: DAY_MS, open: 7 * DAY_MS, underWay: 31 * DAY_MS };

const UNDER_WAY = new Set<unknown>(["open", "pending", "processing", "requires_action", "requires_capture"]);

/** Reads a payment intent, charge or invoice, or the payment intent that an error carries. */
export function readPaymentAnswer(answer: unknown): PaymentAnswer | undefined {
  if (!isObject(answer)) return undefined;
  const payment = answer.error ? valueAt(answer.error, ["payment_intent"]) : answer;
  const { id, status, captured, amount_received: received } = isObject(payment) ? payment : ({} as typeof answer);
  const isPaid = (status === "succeeded" || status === "paid") && captured !== false;
  const isUnderWay =
    UNDER_WAY.has(status) ||
    captured === false ||
    Number(received) > 0 ||
    valueAt(answer.error, ["code"]) === "invoice_payment_intent_requires_action";
  return {
    id: typeof id === "string" ? id : undefined,
    state: isPaid ? "paid" : isUnderWay ? "underWay" : "open",
    awaitsApproval: awaitsApproval(answer.error),
  };
}

export function paymentStep(
  spends: readonly Spend[],
  exchange: { sent: boolean; replayed?: boolean } | undefined,
  result: UpstreamResult | undefined,
): PaymentStep {
  if (!exchange?.sent) return { outcome: "unused" };
  const known = spends.find(({ payment }) => payment)?.payment;
  const unknown: PaymentStep = { outcome: "sealed", id: known, keepMs: KEEP_MS.underWay };
  if (!result || result.payment?.awaitsApproval) return unknown;
  const { id, state = "open" } = result.payment ?? {};
  const stands: PaymentStep = {
    outcome: state === "paid" ? "sealed" : "kept",
    id: known ?? id,
    keepMs: KEEP_MS[state],
  };
  if (result.status < 300) return stands;
  if (result.status === 402) {
    if (state !== "open") return stands;
    // A repeated answer tells of an earlier attempt, and the payment may have been made since.
    const isDecline = !exchange.replayed && spends.some(({ movement }) => movement.payment === "attempt");
    return { outcome: isDecline ? "declined" : "unused" };
  }
  if (!surelyMovedNothing({ ...result, mayStillMove: false }, [])) return unknown;
  // A creation that fails can leave an intent that can still be confirmed.
  return result.mayStillMove && !known ? stands : { outcome: "unused" };
}
