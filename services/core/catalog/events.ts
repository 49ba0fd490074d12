import { findResource, OPERATIONS } from "./operations.ts";

/** Parts, such as a capability, go with the resource that reads them. */
const PART_RESOURCES = new Map(
  OPERATIONS.filter(({ access, returns }) => access === "read" && returns !== "")
    .reverse()
    .map(({ returns, resource }) => [returns, resource]),
);

/** Objects that no route reads, and that only events show. */
const EVENT_ONLY_OBJECTS = new Map([
  ["application", "accounts"],
  ["billing.alert_triggered", "billing.alerts"],
  ["billing_portal.session", "billing_portal.sessions"],
  ["entitlements.active_entitlement_summary", "entitlements.active_entitlements"],
  ["financial_connections.authorization", "financial_connections.accounts"],
  ["reserve.hold", "balance_transactions"],
  ["reserve.plan", "balance_transactions"],
  ["reserve.release", "balance_transactions"],
]);

/** Thin events that name no object, by the start of their type. */
const FAMILIES = Object.entries({
  "v1.account.application.": "accounts",
  "v1.account.external_account.": "external_accounts",
  "v1.billing.meter.": "billing.meters",
  "v1.billing_portal.session.": "billing_portal.sessions",
  "v1.customer.source.": "sources",
  "v1.entitlements.active_entitlement_summary.": "entitlements.active_entitlements",
  "v1.invoice.": "invoices",
  "v1.payment_attempt_record_entry.": "payment_attempt_records",
  "v1.reserve.": "balance_transactions",
  "v1.source.": "sources",
  "v2.core.account_link.": "v2.core.accounts",
});

/** The resource whose read grant shows an event about this kind of object. */
export function findEventResource(object: string, eventType: string): string | undefined {
  // The same two kinds of object hang from accounts and from customers.
  if (object === "card" || object === "bank_account")
    return /^(v1\.)?account\./.test(eventType) ? "external_accounts" : "sources";
  return (
    findResource(object) ??
    PART_RESOURCES.get(object) ??
    EVENT_ONLY_OBJECTS.get(object) ??
    FAMILIES.find(([start]) => eventType.startsWith(start))?.[1]
  );
}

/** Stripe takes a card's approval or decline from the answer to this event. */
export const DECISION_EVENT = { type: "issuing_authorization.request", object: "issuing.authorization" };
