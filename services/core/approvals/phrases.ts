// The words that titles are made of.

/** How a title starts, where the operation's own name would not say what happens. The first that fits is used. */
export interface Opening {
  /** It fits only if this parameter has such a value. */
  if?: readonly [parameter: string, value: RegExp];
  /**
   * `{object}` is the object in the path, `{customer}` the customer, and `{payee}` the accounts that are paid. `{of}`
   * and `{to}` are that word and the other ids, if there are any. `{sum}` is the amount, if there is one, as a clause.
   * `{amount}` is the largest amount, `{charge}` only what is taken, and `{debit}` only what is added to a bill.
   * `{release}` is a clause for what a capture gives back, if anything.
   */
  text: string;
}

const NEGATIVE = /^-/;
const TRUE = /^true$/i;
const always = (text: string): Opening[] => [{ text }];
const CAPTURE = always("Capture {charge}{of}{release}");
const ITEM_CREDIT = "Credit {amount} to {customer} as an invoice item";

export const OPENINGS: Record<string, readonly Opening[]> = {
  "application_fee_refunds:create": always("Refund {amount}{of}"),
  "billing.credit_grants:create": always("Grant {customer} a credit of {amount}"),
  "billing.credit_grants:expire": always("Expire {object}, taking back up to {amount}"),
  "billing.credit_grants:void_grant": always("Void {object}, taking back {amount}"),
  "billing.meter_event_adjustments:create": always("Cancel usage that was reported"),
  "charges:capture": CAPTURE,
  "charges:create": always("Charge {amount}{to}"),
  "coupons:create": always("Create a coupon"),
  "credit_notes:create": [
    { if: ["amount", /./], text: "Issue a credit note for {amount}" },
    { text: "Issue a credit note for up to {amount}" },
  ],
  "credit_notes:void_credit_note": always("Void {object}, taking back {amount}"),
  "customer_balance_transactions:create": [
    { if: ["amount", NEGATIVE], text: "Credit {amount} to the balance of {customer}" },
    { text: "Debit {amount} from the balance of {customer}" },
  ],
  "customers:delete_discount": always("Remove the discount of {customer}"),
  "disputes:close": always("Concede {object}, losing {amount}"),
  "invoice_items:create": [
    { if: ["amount", NEGATIVE], text: ITEM_CREDIT },
    { if: ["unit_amount", NEGATIVE], text: ITEM_CREDIT },
    { if: ["unit_amount_decimal", NEGATIVE], text: ITEM_CREDIT },
    { if: ["price_data[unit_amount]", NEGATIVE], text: ITEM_CREDIT },
    { if: ["price_data[unit_amount_decimal]", NEGATIVE], text: ITEM_CREDIT },
    { text: "Bill {debit} to {customer} as an invoice item" },
  ],
  "invoices:add_lines": always("Add lines to {object}{sum}"),
  "invoices:finalize_invoice": always("Finalize {object}{sum}"),
  "invoices:mark_uncollectible": always("Write off {amount} of {object}"),
  "invoices:pay": [
    { if: ["paid_out_of_band", TRUE], text: "Mark {object} as paid, without collecting {amount}" },
    { text: "Collect {charge} on {object}" },
  ],
  "invoices:remove_lines": always("Remove lines worth {amount} from {object}"),
  "invoices:send_invoice": always("Send {object}{sum}"),
  "invoices:void_invoice": always("Void {object}, forgoing {amount}"),
  "payment_intents:capture": CAPTURE,
  "payment_records:report_payment": [
    { if: ["outcome", /^(failed|canceled)$/], text: "Record a payment outside Stripe that did not go through" },
    { text: "Record a payment of {amount} that was made outside Stripe" },
  ],
  "payment_records:report_refund": always("Record a refund of {amount} that was made outside Stripe"),
  "payouts:create": always("Pay out {amount}{to}"),
  "promotion_codes:create": always("Create a promotion code worth {amount}"),
  "refunds:create": always("Refund {amount}{of}"),
  "subscription_schedules:cancel": always("Cancel {object} and its subscription now{sum}"),
  "subscriptions:cancel": always("Cancel {object} now{sum}"),
  "subscriptions:delete_discount": always("Remove the discount of {object}"),
  "terminal.readers:refund_payment": always("Refund {amount} at {object}"),
  "transfer_reversals:create": always("Take back {amount}{of}"),
  "transfers:create": always("Transfer {amount} to {payee}"),
  "v2.billing.meter_event_adjustments:create": always("Cancel usage that was reported"),
};

/** Says what a parameter does. Returns undefined for a value that it cannot put into words. */
type Phrase = (value: string) => string | undefined;

const oneOf =
  (phrases: Record<string, string>): Phrase =>
  (value) =>
    Object.hasOwn(phrases, value.toLowerCase()) ? phrases[value.toLowerCase()] : undefined;

/** `#` stands for the number. */
const number =
  (text: string): Phrase =>
  (value) =>
    /^(0|[1-9]\d{0,8})(\.\d{1,4})?$/.test(value) ? text.replace("#", value) : undefined;

const time =
  (text: string, others: Record<string, string>): Phrase =>
  (value) =>
    /^[1-9]\d{8,10}$/.test(value)
      ? `${text} ${new Date(Number(value) * 1000).toISOString().slice(0, 10)}`
      : oneOf(others)(value);

const discount: Phrase = (value) => (value === "" ? "remove its discounts" : "apply a coupon");

/** By the parameter's name without indexes. Where two have the same words, those are said once. */
export const PHRASES: Record<string, Phrase> = {
  trial_end: time("make its trial end on", { now: "end its trial now" }),
  trial_period_days: number("with a trial of # days"),
  cancel_at: time("cancel it on", { "": "call off its cancellation" }),
  cancel_at_period_end: oneOf({
    true: "cancel it at the end of the period",
    false: "do not cancel it at the end of the period",
  }),
  pause_collection: oneOf({ "": "resume collecting payments" }),
  "pause_collection[behavior]": oneOf({
    keep_as_draft: "pause collection and keep new invoices as drafts",
    mark_uncollectible: "pause collection and write off new invoices",
    void: "pause collection and void new invoices",
  }),
  "pause_collection[resumes_at]": time("resume on", {}),
  proration_behavior: oneOf({
    none: "without proration",
    create_prorations: "with proration",
    always_invoice: "with proration that is invoiced now",
  }),
  prorate: oneOf({ true: "with proration", false: "without proration" }),
  invoice_now: oneOf({ true: "with a final invoice", false: "without a final invoice" }),
  forgive: oneOf({ true: "forgive what cannot be collected" }),
  confirm: oneOf({ true: "confirm it now" }),
  capture: oneOf({ false: "only authorize it" }),

  coupon: discount,
  promotion_code: discount,
  discounts: oneOf({ "": "remove its discounts" }),
  "discounts[coupon]": () => "apply a coupon",
  "discounts[promotion_code]": () => "apply a coupon",
  percent_off: number("#% off"),
  duration: oneOf({ once: "on one invoice", forever: "on every invoice", repeating: "on several invoices" }),
  duration_in_months: number("for # months"),
  max_redemptions: number("with redemptions limited to #"),
};

/** A change of only these gives time and names no sum, so its title speaks of no unknown amount. */
export const TIME_PARAMETERS: ReadonlySet<string> = new Set([
  "cancel_at",
  "cancel_at_period_end",
  "cancellation_details",
  "description",
  "expand",
  "metadata",
  "pause_collection",
  "proration_behavior",
  "trial_end",
  "trial_settings",
]);
