// Names the grants of a classic permission mask. It does not load the catalog, so that `sign --input` starts quickly,
// and a test compares it with the catalog.
import type { Access } from "./operations.ts";

/** Each resource's number in coreos/stripe-proxy. The numbers that are missing are APIs that Stripe has removed. */
export const RESOURCE_NUMBERS: Record<string, number> = {
  "*": 0,
  balance: 1,
  balance_transactions: 1,
  charges: 2,
  customers: 3,
  disputes: 4,
  events: 5,
  files: 6,
  refunds: 7,
  tokens: 8,
  transfers: 9,
  transfer_reversals: 10,
  accounts: 11,
  application_fee_refunds: 12,
  application_fees: 13,
  country_specs: 15,
  external_accounts: 16,
  sources: 17,
  products: 20,
  coupons: 22,
  invoices: 23,
  invoice_items: 24,
  plans: 25,
  subscriptions: 26,
  subscription_items: 27,
  reviews: 28,
};

export function resourcesIn(permissionMask: bigint, access: Access): string[] {
  const bit = access === "read" ? 1n : 2n;
  return Object.entries(RESOURCE_NUMBERS).flatMap(([name, number]) =>
    (permissionMask >> BigInt(2 * number)) & bit ? [name] : [],
  );
}

/** Where a bit means less than `resource:access`, because the resource has no writes or has a sensitive one. */
const EXCEPTIONS: Record<string, string[]> = {
  "accounts:write": ["create", "delete", "reject", "unreject", "update", "update_capability"].map(
    (action) => `accounts:${action}`,
  ),
  "application_fees:write": [],
  "balance:write": [],
  "balance_transactions:write": [],
  "country_specs:write": [],
  "events:write": [],
};

/** The grants on the resources that a mask names, less their sensitive operations. */
export function classicGrants(permissionMask: bigint): string[] {
  const grants = (["read", "write"] as const).flatMap((access) => {
    const resources = resourcesIn(permissionMask, access);
    return (resources.includes("*") ? ["*"] : resources).map((resource) => `${resource}:${access}`);
  });
  return grants.flatMap((grant) => EXCEPTIONS[grant] ?? grant).sort();
}
