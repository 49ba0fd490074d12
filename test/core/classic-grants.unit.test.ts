import fc from "fast-check";
import { expect, test } from "vitest";
import { classicGrants, resourcesIn } from "../../services/core/catalog/classic-grants.ts";
import { grantNamed, grantsIn, grantsToMask } from "../../services/core/catalog/grants.ts";

function grantsByCatalog(mask) {
  const named = ["read", "write"].flatMap((access) =>
    resourcesIn(mask, access).map((resource) => grantNamed(`${resource}:${access}`)),
  );
  // A wildcard leaves out the sensitive operations.
  return grantsIn(grantsToMask(named).and(grantNamed("*:*").mask));
}

test("a classic mask's grants are those that the catalog gives its resources, less the sensitive operations", () => {
  const eachBit = Array.from({ length: 64 }, (_, bit) => [1n << BigInt(bit)]);
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), (mask) => {
      expect(classicGrants(mask)).toEqual(grantsByCatalog(mask));
    }),
    { examples: [[0n], [2n ** 64n - 1n], [2n ** 64n - 4n], ...eachBit], numRuns: 400 },
  );
});
