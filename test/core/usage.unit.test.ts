import { create } from "@bufbuild/protobuf";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed, grantsIn, grantsToMask } from "../../services/core/catalog/grants.ts";
import { compile } from "../../services/core/policy/policy.ts";
import { summarize, USAGE_FIELDS } from "../../services/core/usage/usage.ts";
import { judge } from "../../services/core/verdict/verdict.ts";
import { policies, REQUEST_LINES, requestOf } from "../support/arbitraries.ts";

function decider(grants) {
  const terms = compile(create(PolicySchema, { grants }));
  return (line) => judge({ credential: { terms }, mask: terms.mask }, [], requestOf(line));
}

test("the suggested grants replay the traffic, and none of them can be dropped", () => {
  fc.assert(
    fc.property(policies, fc.subarray(REQUEST_LINES), ({ grants }, lines) => {
      const allowed = lines.filter((line) => !decider(grants)(line).refusal);
      const fields = allowed.flatMap((line) =>
        decider(grants)(line).plan.needs.map(({ grant }) => [USAGE_FIELDS.needed(grant.name), 1]),
      );
      const { suggestedGrants } = summarize(Object.fromEntries(fields));
      const refusesSome = (kept) => allowed.some((line) => decider(kept)(line).refusal);

      expect(refusesSome(suggestedGrants)).toBe(false);
      for (const dropped of suggestedGrants)
        expect(refusesSome(suggestedGrants.filter((grant) => grant !== dropped)), dropped).toBe(true);
      expect(grantsToMask(grants.map(grantNamed)).covers(grantsToMask(suggestedGrants.map(grantNamed)))).toBe(true);
    }),
  );
});

test("the grants shown for a narrowed credential allow just what both lists allow", () => {
  fc.assert(
    fc.property(policies, policies, (first, second) => {
      const shown = grantsIn(
        grantsToMask(first.grants.map(grantNamed)).and(grantsToMask(second.grants.map(grantNamed))),
      );
      for (const line of REQUEST_LINES)
        expect(!decider(shown)(line).refusal, line).toBe(
          !decider(first.grants)(line).refusal && !decider(second.grants)(line).refusal,
        );
    }),
    { numRuns: 40 },
  );
});
