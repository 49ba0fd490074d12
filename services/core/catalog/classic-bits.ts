import { GRANTS, grantNamed, grantsIn, grantsToMask } from "./grants.ts";
import { Mask, operationBit } from "./mask.ts";
import { type Access, OPERATIONS, type Operation } from "./operations.ts";

/** Each resource's number in coreos/stripe-proxy. The numbers that are missing are APIs that Stripe has removed. */
const NUMBERS: Record<string, number> = {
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

function resourcesIn(permissionMask: bigint, access: Access): string[] {
  const bit = access === "read" ? 1n : 2n;
  return Object.entries(NUMBERS).flatMap(([name, number]) =>
    (permissionMask >> BigInt(2 * number)) & bit ? [name] : [],
  );
}

/** An operation answers to its own resource's bit, or else to the bit of the resource that its path starts with. */
function classicResource({ resource, path }: Operation): string {
  return resource in NUMBERS ? resource : (/^\/v1\/(\w+)\//.exec(path)?.[1] ?? "");
}

const ACCESSES = ["read", "write"] as const;

/** The grants on the resources that a mask names, less their sensitive operations. */
export function classicGrants(permissionMask: bigint): string[] {
  const named = ACCESSES.flatMap((access) =>
    resourcesIn(permissionMask, access).map((name) => grantNamed(`${name}:${access}`)),
  );
  return grantsIn(grantsToMask(named).and(grantNamed("*:*").mask));
}

/** What a classic credential may do: those grants, and the routes beneath their paths. */
export function classicMask(permissionMask: bigint): Mask {
  const held = { read: resourcesIn(permissionMask, "read"), write: resourcesIn(permissionMask, "write") };
  const open = new Set(
    OPERATIONS.filter((each) => !each.sensitive && held[each.access].includes(classicResource(each))),
  );
  const whole = GRANTS.filter(
    ({ action, isWildcard, operations }) =>
      action !== "*" && !isWildcard && operations.length > 0 && operations.every((each) => open.has(each)),
  );
  return Mask.of([...open].map(operationBit)).or(
    grantsToMask([...whole, ...classicGrants(permissionMask).map(grantNamed)]),
  );
}
