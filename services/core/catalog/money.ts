export const BUDGET_KINDS = ["refunds", "transfers", "payouts"] as const;
export type BudgetKind = (typeof BUDGET_KINDS)[number];

/** One way in which an operation moves money. */
export interface Movement {
  kind: BudgetKind;
  /** The operations, by their narrowest grants. */
  on: readonly string[];
  /** It applies only with one of these parameters, or any beneath them. Absent: always. */
  when?: readonly string[];
  /** It does not apply if this parameter starts with this text. */
  unless?: readonly [parameter: string, prefix: string];
  /** The parameters that bound the amount, the tightest first. None: it cannot be bounded. */
  amount: readonly string[];
  currency?: string;
  /** The objects to read the currency from, named by a parameter or by the path. */
  source?: readonly string[];
  /**
   * What the source says of the amount. `remainder`: all that can be refunded. `whole`: its own amount. `transfer`:
   * what it will pass on. `fee`: the same, if the request lowers its fee. `clone`: no bound, if it makes a transfer.
   */
  fromSource?: "remainder" | "whole" | "transfer" | "fee" | "clone";
  /** Unless it is false, this parameter lets a payer make the same payment again and again. */
  repeatedBy?: string;
  /** A declined card leaves an object behind that can still move the money. */
  survivesDecline?: boolean;
}

const TRANSFER_AMOUNT = "transfer_data[amount]";
const FEES = ["application_fee", "application_fee_amount", "application_fee_percent"];

export const MOVEMENTS: readonly Movement[] = [
  {
    kind: "refunds",
    on: ["refunds:create", "terminal.readers:refund_payment"],
    amount: ["amount"],
    currency: "currency",
    source: ["charge", "payment_intent"],
    fromSource: "remainder",
  },
  {
    kind: "refunds",
    on: ["credit_notes:create"],
    when: ["refund_amount"],
    amount: ["refund_amount"],
    source: ["invoice"],
  },

  { kind: "transfers", on: ["transfers:create"], amount: ["amount"], currency: "currency" },
  {
    kind: "transfers",
    on: ["charges:create", "payment_intents:create"],
    when: ["transfer_data", "destination"],
    amount: [TRANSFER_AMOUNT, "destination[amount]", "amount"],
    currency: "currency",
    survivesDecline: true,
  },
  {
    kind: "transfers",
    on: ["charges:capture"],
    when: ["transfer_data", "destination"],
    amount: [TRANSFER_AMOUNT, "destination[amount]", "amount"],
    source: ["charge"],
    fromSource: "transfer",
  },
  {
    kind: "transfers",
    on: ["payment_intents:update", "payment_intents:confirm", "payment_intents:increment_authorization"],
    when: ["transfer_data", "amount", "currency"],
    amount: [TRANSFER_AMOUNT, "amount"],
    currency: "currency",
    source: ["payment_intent"],
    fromSource: "transfer",
    survivesDecline: true,
  },
  {
    kind: "transfers",
    on: ["payment_intents:capture"],
    when: ["transfer_data", "amount_to_capture"],
    amount: [TRANSFER_AMOUNT, "amount_to_capture"],
    source: ["payment_intent"],
    fromSource: "transfer",
  },
  {
    kind: "transfers",
    on: ["invoices:create"],
    when: ["transfer_data"],
    amount: [TRANSFER_AMOUNT],
    currency: "currency",
  },
  {
    kind: "transfers",
    on: ["invoices:update"],
    when: ["transfer_data"],
    amount: [TRANSFER_AMOUNT],
    source: ["invoice"],
  },
  {
    kind: "transfers",
    on: ["checkout.sessions:create"],
    when: ["payment_intent_data[transfer_data]"],
    amount: ["payment_intent_data[transfer_data][amount]"],
    currency: "currency",
    repeatedBy: "after_expiration[recovery][enabled]",
  },
  {
    kind: "transfers",
    on: ["quotes:create", "invoices:create"],
    when: ["from_quote", "from_invoice"],
    amount: [],
    source: ["quote", "invoice"],
    fromSource: "clone",
  },
  // What a platform does not keep of a payment with a transfer, the connected account does.
  {
    kind: "transfers",
    on: [
      "charges:capture",
      "payment_intents:capture",
      "payment_intents:confirm",
      "payment_intents:increment_authorization",
      "payment_intents:update",
    ],
    when: FEES,
    amount: ["amount_to_capture", "amount"],
    currency: "currency",
    source: ["charge", "payment_intent"],
    fromSource: "fee",
    survivesDecline: true,
  },
  {
    kind: "transfers",
    on: [
      "invoices:update",
      "payment_links:update",
      "quotes:update",
      "subscriptions:update",
      "subscription_schedules:update",
    ],
    when: [...FEES, "default_settings[application_fee_percent]", "phases[application_fee_percent]"],
    amount: [],
    source: ["invoice", "payment_link", "quote", "subscription", "subscription_schedule"],
    fromSource: "fee",
  },

  {
    kind: "payouts",
    on: ["payouts:create", "treasury.outbound_payments:create", "treasury.outbound_transfers:create"],
    amount: ["amount"],
    currency: "currency",
  },
  {
    kind: "payouts",
    on: ["v2.money_management.outbound_payments:create", "v2.money_management.payout_intents:create"],
    amount: ["amount[value]"],
    currency: "amount[currency]",
  },
  {
    kind: "payouts",
    on: ["treasury.financial_accounts:close", "treasury.financial_accounts:update"],
    when: ["forwarding_settings"],
    amount: [],
  },
  {
    kind: "payouts",
    on: ["treasury.credit_reversals:create"],
    amount: [],
    source: ["treasury.received_credit"],
    fromSource: "whole",
  },
  // Before API version 2017-04-06, a payout was a transfer to a bank account.
  {
    kind: "payouts",
    on: ["transfers:create"],
    when: ["destination", "recipient"],
    unless: ["destination", "acct_"],
    amount: ["amount"],
    currency: "currency",
  },
];

/** Wherever no row bounds it (subscriptions, quotes, payment links), this sets up transfers without an end. */
export const OPEN_TRANSFER = "transfer_data";

/** These only calculate. */
export const PREVIEWS: ReadonlySet<string> = new Set(["invoices:create_preview"]);
