import { classicGrants, RESOURCE_NUMBERS, resourcesIn } from "./classic-grants.ts";
import { GRANTS, grantNamed, grantsToMask } from "./grants.ts";
import { Mask, operationBit } from "./mask.ts";
import { OPERATIONS, type Operation } from "./operations.ts";

/** An operation answers to its own resource's bit, or else to the bit of the resource that its path starts with. */
function classicResource({ resource, path }: Operation): string {
  return resource in RESOURCE_NUMBERS ? resource : (/^\/v1\/(\w+)\//.exec(path)?.[1] ?? "");
}

/** What a classic credential may do: its grants, and the routes beneath their paths. */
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
