import fc from "fast-check";
import { expect, test } from "vitest";
import { RevokedIds } from "../../services/core/state/revoked-ids.ts";

test("the table of revoked ids agrees with a Map, through growth and pruning", () => {
  const idOf = (n) => `cred_${String(n).padStart(n % 2 === 0 ? 20 : 1, "0")}`;
  const steps = fc.array(fc.record({ n: fc.nat(1500), version: fc.integer({ min: 1, max: 9 }), prunes: fc.nat(200) }), {
    minLength: 1500,
    maxLength: 2000,
  });
  fc.assert(
    fc.property(steps, (all) => {
      const [table, model] = [new RevokedIds(), new Map()];
      for (const { n, version, prunes } of all) {
        table.raise(idOf(n), version);
        model.set(idOf(n), Math.max(version, model.get(idOf(n)) ?? 0));
        if (prunes !== 100) continue;
        table.dropBelow(version);
        for (const [id, kept] of model) if (kept < version) model.delete(id);
      }
      const ids = Array.from({ length: 1501 }, (_, n) => idOf(n));
      expect(ids.filter((id) => table.has(id))).toEqual(ids.filter((id) => model.has(id)));
      expect([table.size, [...table.entries()].sort()]).toEqual([model.size, [...model].sort()]);
    }),
    { numRuns: 10 },
  );
});
