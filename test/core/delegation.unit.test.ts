import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compile, settlePolicy } from "../../services/core/policy/policy.ts";
import { WiderThanParent } from "../../services/core/validation/field-error.ts";
import { refusalOnHead } from "../../services/core/verdict/head.ts";
import { judge } from "../../services/core/verdict/verdict.ts";
import { cachedRequest, isRuledAsStrictly, policies, REQUEST_LINES } from "../support/arbitraries.ts";

const judgeUnder = (terms, request) => judge({ credential: { terms }, mask: terms.mask }, [], request);

test("whatever a child may send, its parent may send, and with no less done to it", () => {
  const counts = { signed: 0, denied: 0, allowed: 0 };
  fc.assert(
    fc.property(policies, policies, fc.boolean(), (first, second, inheritsGrants) => {
      const parent = compile(settlePolicy(first));
      let child: ReturnType<typeof compile>;
      try {
        child = compile(settlePolicy({ ...second, grants: inheritsGrants ? [] : second.grants }, parent.policy));
        counts.signed++;
      } catch (error) {
        expect(error).toBeInstanceOf(WiderThanParent);
        counts.denied++;
        return;
      }
      if (parent.policy.rateLimit)
        expect(child.policy.rateLimit.requests).toBeLessThanOrEqual(parent.policy.rateLimit.requests);
      expect(child.policy.canDelegate).toBe(second.canDelegate);
      for (const line of REQUEST_LINES)
        for (const [account, address, version] of [
          [undefined, "10.1.0.1"],
          [undefined, "10.1.0.1", "2023-10-16"],
          ["acct_1", "10.1.0.1", "2024-06-20"],
          ["acct_2", "10.2.0.1"],
          [undefined, "192.0.2.1"],
        ]) {
          const { refusal, plan } = judgeUnder(child, cachedRequest(line, account, address, version));
          if (refusal) continue;
          counts.allowed++;
          // As Stripe gets it: with the account and the version that the proxy adds.
          const above = judgeUnder(
            parent,
            cachedRequest(line, account ?? plan.account, address, version ?? plan.version),
          );
          // Node's own assertions, since Vitest's would take most of the test's time.
          assert.equal(above.refusal, undefined, line);
          assert.equal(above.plan.account, undefined, line);
          assert.equal(above.plan.version, undefined, line);
          assert.equal(isRuledAsStrictly(plan, above.plan), true, line);
          for (const preset of ["pii", "anonymize"])
            if (above.plan.hiding?.[preset]) assert.equal(plan.hiding[preset], true, line);
          for (const part of ["additions", "proofs", "spends"])
            if (above.plan[part].length > 0) expect(plan[part], line).toEqual(expect.arrayContaining(above.plan[part]));
          for (const field of above.plan.hiding?.names ?? []) assert(plan.hiding.names.has(field), line);
        }
    }),
    { numRuns: 600 },
  );
  expect(Math.min(...Object.values(counts))).toBeGreaterThan(100);
});

test("what is refused on its head is refused with its body too", () => {
  let refusals = 0;
  fc.assert(
    fc.property(policies, (policy) => {
      const terms = compile(settlePolicy(policy));
      for (const line of [...REQUEST_LINES, "POST /v1/transfers?currency=usd amount=1"])
        for (const account of [undefined, "acct_1"]) {
          const head = cachedRequest(line.split(" ", 2).join(" "), account);
          if (!refusalOnHead({ credential: { terms }, mask: terms.mask }, head)) continue;
          refusals++;
          expect(judgeUnder(terms, cachedRequest(line, account)).refusal, line).toBeDefined();
        }
    }),
    { numRuns: 300 },
  );
  expect(refusals).toBeGreaterThan(1000);
});
