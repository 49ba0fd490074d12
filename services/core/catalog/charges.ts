/** One way in which an operation charges or credits somebody. `money.ts` has the ways in which money leaves. */
export interface Charging {
  /** The operations, by their narrowest grants. */
  on: readonly string[];
  /** It applies only with one of these top-level parameters, and not if that is false. Absent: always. */
  when?: readonly string[];
  /** It does not apply if this parameter has this value. */
  unless?: readonly [parameter: string, value: string];
  /** It does not apply to a request that has no top-level parameter but these. */
  harmless?: readonly string[];
  /** The parameters that add up to the amount. With none of them and no `whole`, the amount cannot be known. */
  amount?: readonly string[];
  currency?: string;
  /** The object to read the currency from, named by the path or by a parameter of this name. */
  source?: string;
  /** The field of that object that bounds the amount, if the request gives none. */
  whole?: string;
}

const AMOUNT = ["amount"];
const OF_INTENT = { source: "payment_intent", whole: "amount" };
const CREDIT_PARTS = ["credit_amount", "out_of_band_amount", "refund_amount"];
const LABELS = ["description", "expand", "metadata"];

export const CHARGINGS: readonly Charging[] = [
  {
    on: [
      "charges:create",
      "climate.orders:create",
      "customer_balance_transactions:create",
      "invoice_items:create",
      "payment_intents:create",
      "topups:create",
      "treasury.inbound_transfers:create",
    ],
    amount: AMOUNT,
    currency: "currency",
  },
  { on: ["sources:create", "sources:update"], when: AMOUNT, amount: AMOUNT, currency: "currency", source: "source" },
  { on: ["v2.money_management.inbound_transfers:create"], amount: ["amount[value]"], currency: "amount[currency]" },
  { on: ["billing.credit_grants:create"], amount: ["amount[monetary][value]"], currency: "amount[monetary][currency]" },

  { on: ["charges:capture"], amount: AMOUNT, source: "charge", whole: "amount" },
  {
    on: ["payment_intents:update", "payment_intents:confirm"],
    when: ["amount", "currency"],
    amount: AMOUNT,
    currency: "currency",
    ...OF_INTENT,
  },
  { on: ["payment_intents:confirm"], amount: ["amount_to_confirm"], ...OF_INTENT },
  { on: ["payment_intents:capture"], amount: ["amount_to_capture"], ...OF_INTENT },
  {
    on: ["payment_intents:apply_customer_balance", "payment_intents:increment_authorization"],
    amount: AMOUNT,
    ...OF_INTENT,
  },
  { on: ["terminal.readers:confirm_payment_intent", "terminal.readers:process_payment_intent"], ...OF_INTENT },
  {
    on: ["invoices:mark_uncollectible", "invoices:pay", "invoices:void_invoice"],
    source: "invoice",
    whole: "amount_remaining",
  },
  { on: ["invoice_items:update"], harmless: LABELS, amount: AMOUNT, source: "invoiceitem" },
  { on: ["credit_notes:create"], when: AMOUNT, amount: AMOUNT, source: "invoice" },
  {
    on: ["credit_notes:create"],
    when: ["lines", "shipping_cost", ...CREDIT_PARTS],
    amount: CREDIT_PARTS,
    source: "invoice",
  },
  // Those parts add up to what was paid already. Lines can also write off all that was not.
  { on: ["credit_notes:create"], when: ["lines", "shipping_cost"], source: "invoice", whole: "amount_remaining" },
  { on: ["application_fee_refunds:create"], amount: AMOUNT, source: "application_fee", whole: "amount" },
  { on: ["transfer_reversals:create"], amount: AMOUNT, source: "transfer", whole: "amount" },
  { on: ["payouts:reverse"], source: "payout", whole: "amount" },
  { on: ["disputes:close"], source: "dispute", whole: "amount" },

  // Prices, taxes, prorations or later periods decide what these come to.
  {
    on: [
      "billing.meter_events:create",
      "invoices:add_lines",
      "invoices:finalize_invoice",
      "invoices:send_invoice",
      "invoices:update_line_item",
      "invoices:update_lines",
      "issuing.authorizations:approve",
      "payment_links:create",
      "quotes:accept",
      "subscription_items:create",
      "subscription_items:create_usage_record",
      "subscription_schedules:create",
      "subscriptions:create",
      "subscriptions:migrate",
      "subscriptions:resume",
      "treasury.debit_reversals:create",
      "v2.billing.meter_event_stream:create",
      "v2.billing.meter_events:create",
      "v2.money_management.payout_intents:confirm",
    ],
  },
  {
    on: [
      "checkout.sessions:update",
      "payment_links:update",
      "subscription_items:update",
      "subscription_schedules:update",
      "subscriptions:update",
    ],
    harmless: [...LABELS, "active", "cancel_at_period_end", "cancellation_details", "default_payment_method"],
  },
  { on: ["checkout.sessions:create"], unless: ["mode", "setup"] },
  { on: ["subscriptions:cancel"], when: ["invoice_now", "prorate"] },
  { on: ["subscriptions:pause"], when: ["bill_for"] },
  // These prorate unless they are told not to.
  { on: ["subscription_items:delete"], unless: ["proration_behavior", "none"] },
  { on: ["subscription_schedules:cancel"], unless: ["invoice_now", "false"] },
  { on: ["invoices:create", "invoices:update"], when: ["auto_advance", "automatically_finalizes_at"] },
  { on: ["customers:create", "customers:update"], when: ["account_balance", "balance", "plan"] },
];
