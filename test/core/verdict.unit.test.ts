import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { compile, settlePolicy } from "../../services/core/policy/policy.ts";
import { judge } from "../../services/core/verdict/verdict.ts";
import { ObjectLookup } from "../../services/runtime/stripe/object-lookup.ts";
import { requestOf } from "../support/arbitraries.ts";

const terms = compile(
  settlePolicy(
    create(PolicySchema, {
      grants: ["refunds:create"],
      customer: "cus_mine",
      budgets: [{ kind: "refunds", currency: "usd", maxPerRequest: 8000n, maxTotal: 9000n }],
      rules: [{ name: "large", operations: ["refunds:create"], amountOver: { usd: 1000n }, action: "ask" }],
    }),
  ),
);
const payment = (amount, fields) => ({ customer: "cus_mine", currency: "usd", amount, ...fields });
const knowing = (objects) => ({ get: (path) => objects[path.split("/").pop()], recall: () => undefined });

function verdictFor(line, objects = {}, ownerId = "cred_1") {
  const owners = [{ id: ownerId, budgets: terms.policy.budgets }];
  return judge({ credential: { terms }, mask: terms.mask }, owners, requestOf(line), knowing(objects));
}

test("the verdict names the objects that it needs, until it has them all", () => {
  const refund = "POST /v1/refunds payment_intent=pi_1";
  const pi_1 = payment(5000, { latest_charge: "ch_1" });
  const missing = (verdict) => [verdict.kind, ...new Set(verdict.missing)];
  expect(missing(verdictFor(refund))).toEqual(["unknown", "/v1/payment_intents/pi_1"]);
  expect(missing(verdictFor(refund, { pi_1 }))).toEqual(["unknown", "/v1/charges/ch_1"]);

  const objects = { pi_1, ch_1: payment(5000, { amount_refunded: 4500 }) };
  expect(verdictFor(refund, objects)).toMatchObject({ kind: "allow", causes: [], charges: [{ amount: 500 }] });
  expect(verdictFor(refund).judgeAgain(knowing(objects))).toEqual(verdictFor(refund, objects));
});

test("a hold carries its causes, and what it would draw from the counters of the owners given", () => {
  expect(verdictFor("POST /v1/refunds charge=ch_1", { ch_1: payment(5000) }, "other")).toMatchObject({
    kind: "hold",
    causes: [{ name: "large", label: "The rule 'large'" }],
    charges: [{ key: expect.stringMatching(/^other:/), amount: 5000 }],
  });
});

test("a refusal needs no more objects than decide it, and ownership comes before an amount", () => {
  const reason = (...args) => verdictFor(...args).refusal?.reason;
  const refund = "POST /v1/refunds charge=ch_1";
  expect(reason("POST /v1/charges/ch_1")).toBe("grant_missing");
  expect(reason(refund, { ch_1: payment(8001) })).toBe("budget_exceeded");
  expect(reason(refund, { ch_1: payment(8001, { customer: "cus_other" }) })).toBe("customer_not_allowed");
  expect(reason(refund, { ch_1: null })).toBe("customer_not_allowed");
  // The charge is over the budget, and the intent is not yet proved.
  const known = {
    get: (path) => (path.startsWith("/v1/charges") ? payment(8001) : undefined),
    recall: () => undefined,
  };
  expect(verdictFor(`${refund}&payment_intent=ch_1`).judgeAgain(known).missing).toEqual(["/v1/payment_intents/ch_1"]);
});

test("a failed look-up counts only if those before it decide nothing", async () => {
  const failure = new Error("throttled");
  const resolveWith = (first) => {
    const read = (path) =>
      path === "first" ? new Promise((done) => setImmediate(done, first)) : Promise.reject(failure);
    return new ObjectLookup({ read }).resolve((known) => {
      const missing = ["first", "second"].filter((path) => known.get(path) === undefined);
      return known.get("first") === null ? "refused" : { kind: "unknown", missing };
    });
  };
  expect(await resolveWith(undefined)).toBe("refused");
  await expect(resolveWith({})).rejects.toBe(failure);
});
