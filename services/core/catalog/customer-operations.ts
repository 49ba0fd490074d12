// What `customer`, and the parameters beside it, mean to each operation.

/** A list or creation with one of these parameters stays within the object that it names. */
export const ANCHORS: ReadonlySet<string> = new Set([
  "calculation",
  "charge",
  "credit_grant",
  "invoice",
  "original_transaction",
  "payment[payment_intent]",
  "payment[payment_record]",
  "payment_intent",
  "payment_record",
  "setup_intent",
  "subscription",
]);

/** What these name in older API versions, on operations where neither SDK still declares them. */
export const OLDER_REFERENCES: ReadonlyMap<string, string> = new Map([
  ["card", "payment_source"],
  ["shipping_rates", "shipping_rate"],
  ["source", "payment_source"],
  ["subscription_plan", "plan"],
]);

/** These copy their customer from the object that they name, and Stripe refuses a `customer` beside them. */
export const COPIES: ReadonlySet<string> = new Set(["from_invoice[invoice]", "from_quote[quote]", "from_subscription"]);

/** Stripe takes no metadata beside these. */
export const STAND_ALONE: ReadonlySet<string> = new Set(["from_quote[quote]", "from_subscription"]);

/**
 * These make something that has no customer, so none is added. Their `customer` is the owner of an original to clone,
 * or a customer to put on a test clock for good.
 */
export const MAKE_UNATTACHED: ReadonlySet<string> = new Set([
  "POST /v1/payment_methods",
  "POST /v1/sources",
  "POST /v1/test_helpers/test_clocks",
  "POST /v1/tokens",
]);

/** Parameters that Stripe takes only in place of `customer`, and whether the request is harmless without one. */
export const IN_PLACE_OF_CUSTOMER: readonly { on: string; parameter: string; harmless: boolean }[] = [
  { on: "checkout.sessions:create", parameter: "customer_creation", harmless: false },
  { on: "checkout.sessions:create", parameter: "customer_email", harmless: false },
  { on: "tax.calculations:create", parameter: "customer_details", harmless: true },
];

/** Gives the object in its path to the customer that it names. */
export const ATTACH = "payment_methods:attach";

/** Takes it away again. Stripe refuses to do that to what is not attached, and replays a call that did. */
export const DETACH = "payment_methods:detach";
