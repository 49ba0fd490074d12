import { GRANTS, grantNamed, grantsIn, maskOf } from "./grants.ts";
import { bitOf, Mask } from "./mask.ts";
import { type Access, OPERATIONS, type Operation } from "./operations.ts";

/** The resources of coreos/stripe-proxy, by number. An empty row is an API that Stripe has removed. */
const RESOURCES: readonly (readonly string[])[] = [
  ["*"],
  ["balance", "balance_transactions"],
  ["charges"],
  ["customers"],
  ["disputes"],
  ["events"],
  ["files"],
  ["refunds"],
  ["tokens"],
  ["transfers"],
  ["transfer_reversals"],
  ["accounts"],
  ["application_fee_refunds"],
  ["application_fees"],
  [
    /* recipients */
  ],
  ["country_specs"],
  ["external_accounts"],
  ["sources"],
  [
    /* orders */
  ],
  [
    /* order returns */
  ],
  ["products"],
  [
    /* SKUs */
  ],
  ["coupons"],
  ["invoices"],
  ["invoice_items"],
  ["plans"],
  ["subscriptions"],
  ["subscription_items"],
  ["reviews"],
  [
    /* Radar rules */
  ],
];

function resourcesIn(permissionMask: bigint, access: Access): string[] {
  const bit = access === "read" ? 1n : 2n;
  return RESOURCES.flatMap((names, number) => ((permissionMask >> BigInt(2 * number)) & bit ? names : []));
}

/** An operation answers to its own resource's bit, or else to the bit of the resource that its path starts with. */
function classicResource({ resource, path }: Operation): string {
  return RESOURCES.some((names) => names.includes(resource)) ? resource : (/^\/v1\/(\w+)\//.exec(path)?.[1] ?? "");
}

const ACCESSES = ["read", "write"] as const;

/** The grants on the resources that a mask names, less their sensitive operations. */
export function classicGrants(permissionMask: bigint): string[] {
  const named = ACCESSES.flatMap((access) =>
    resourcesIn(permissionMask, access).map((name) => grantNamed(`${name}:${access}`)),
  );
  return grantsIn(maskOf(named).and(grantNamed("*:*").mask));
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
  return Mask.of([...open].map(bitOf)).or(maskOf([...whole, ...classicGrants(permissionMask).map(grantNamed)]));
}
