export interface SideEffect {
  /** The operations, by their narrowest grants. */
  on: readonly string[];
  /** The top-level parameters that do the work. Absent: the operation always does. */
  parameters?: readonly string[];
  /** A value with which the parameter does nothing, in any letter case: Python's SDK has sent `False`. */
  unless?: string;
  needs: string;
  reason: string;
}

const REFUNDING = ["refunds:create", "terminal.readers:refund_payment"];
const CUSTOMER_WRITES = ["customers:create", "customers:update"];

/**
 * Parameters that do another resource's work, and so need its grant too. Left out on purpose: a subscription's
 * `items` and inline `price_data`, which are parts of their own object, and `transfer_data`, which `destinations`
 * and `budgets` govern.
 */
export const SIDE_EFFECTS: readonly SideEffect[] = [
  {
    on: ["credit_notes:create"],
    parameters: ["refund_amount"],
    unless: "0",
    needs: "refunds:create",
    reason: "Refunds the invoice's payment.",
  },
  { on: ["terminal.readers:refund_payment"], needs: "refunds:create", reason: "Refunds a payment at a reader." },
  {
    on: REFUNDING,
    parameters: ["reverse_transfer"],
    unless: "false",
    needs: "transfer_reversals:create",
    reason: "Takes money back from a connected account.",
  },
  {
    on: [...REFUNDING, "transfer_reversals:create"],
    parameters: ["refund_application_fee"],
    unless: "false",
    needs: "application_fee_refunds:create",
    reason: "Gives back the platform's fee.",
  },
  {
    on: ["accounts:create", "accounts:update"],
    parameters: ["external_account", "bank_account"],
    needs: "external_accounts:create",
    reason: "Changes where payouts go.",
  },
  {
    on: CUSTOMER_WRITES,
    parameters: ["balance", "account_balance"],
    needs: "customer_balance_transactions:create",
    reason: "Credits or debits the customer.",
  },
  {
    on: CUSTOMER_WRITES,
    parameters: ["source", "card", "bank_account"],
    needs: "sources:create",
    reason: "Attaches a source, and deletes the former default.",
  },
  {
    on: CUSTOMER_WRITES,
    parameters: ["plan"],
    needs: "subscriptions:create",
    reason: "Starts a subscription, under older API versions.",
  },
  {
    on: ["customers:create"],
    parameters: ["payment_method"],
    needs: "payment_methods:attach",
    reason: "Attaches a payment method.",
  },
  { on: ["customers:create"], parameters: ["tax_id_data"], needs: "tax_ids:create", reason: "Creates tax ids." },
  {
    on: ["files:create"],
    parameters: ["file_link_data"],
    unless: "false",
    needs: "file_links:create",
    reason: "Publishes the file at a URL that needs no key.",
  },
  {
    on: ["billing_portal.configurations:create", "billing_portal.configurations:update"],
    parameters: ["login_page"],
    unless: "false",
    needs: "billing_portal.sessions:create",
    reason: "The page opens portal sessions, which are sensitive.",
  },
  { on: ["products:create"], parameters: ["default_price_data"], needs: "prices:create", reason: "Creates a price." },
  { on: ["prices:create"], parameters: ["product_data"], needs: "products:create", reason: "Creates a product." },
];
