import { OWNERS } from "../../../gen/catalog/objects.ts";

const PARENTS = new Map(Object.entries(OWNERS).map(([object, parents]) => [object, Object.entries(parents)]));

/** Whether such an object can be a customer's. */
export const isOwned = (object: string): boolean => object === "customer" || PARENTS.has(object);

/** The fields through which an object without a customer of its own reaches one, and the object in each. */
export const parentsOf = (object: string): readonly [field: string, object: string][] => PARENTS.get(object) ?? [];

/** The price list, which is no customer's and every customer may see. */
export const SHARED_OBJECTS: ReadonlySet<string> = new Set(["coupon", "plan", "price", "product", "tax_rate"]);

/** Naming these shows and changes nothing of a customer's. Accounts are left to `destinations`, and Stripe takes only
 * a discount that the object already has. */
export const NEUTRAL_OBJECTS: ReadonlySet<string> = new Set(["account", "discount", "tax_code"]);

/** Objects that are read through their customer: `/v1/customers/{id}/sources/{id}`. */
export const SOURCE_OBJECTS: ReadonlySet<string> = new Set(["bank_account", "card", "payment_source"]);

/** A list or creation with one of these parameters stays within the object that it names. */
export const ANCHORS: ReadonlySet<string> = new Set([
  "charge",
  "credit_grant",
  "invoice",
  "payment_intent",
  "setup_intent",
  "subscription",
]);

/** These copy their customer from the object that they name, and Stripe refuses a `customer` beside them. */
export const COPIES: ReadonlySet<string> = new Set(["from_invoice[invoice]", "from_quote[quote]", "from_subscription"]);

/** Stripe takes no other parameter beside this one, not even metadata. */
export const STANDS_ALONE = "from_subscription";

/** A one-off payment method or an open discount has no customer, and is the customer's by hanging from their object. */
export const MAY_BE_UNATTACHED: ReadonlySet<string> = new Set([
  ...SOURCE_OBJECTS,
  "discount",
  "payment_method",
  "promotion_code",
  "source",
  "tax_id",
]);
