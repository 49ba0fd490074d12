import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { ActivityEntrySchema } from "../../gen/stripeproxy/v1/activity_service_pb.ts";
import { findTypedId } from "../../services/core/activity/typed-id.ts";
import { STATUS_BY_REASON } from "../../services/core/refusal.ts";
import { amountInWords, resultInWords } from "../../services/core/words/activity.ts";
import { adminCallInWords } from "../../services/core/words/admin-calls.ts";
import { errorInWords, withTimes } from "../../services/core/words/messages.ts";
import { failureInWords, heldAndRefused, reasonInWords, refusalInWords } from "../../services/core/words/refusals.ts";

test("every reason has a sentence of its own, with no code in it", () => {
  const sentences = Object.keys(STATUS_BY_REASON).map(reasonInWords);
  for (const sentence of sentences) expect(sentence).toMatch(/^(?!.*not known to)[A-Z][^_`]+\.$/);
  expect(new Set(sentences).size).toBe(sentences.length);
  expect(reasonInWords("constructor")).toContain("not known to this release");
});

test.for([
  ["grant_missing", "refunds:create", "The credential lacks the grant refunds:create."],
  ["grant_missing", "a:read, b:read", "The credential lacks the grants a:read, b:read."],
  ["grant_missing", "GET /v1/x/{id}: *:read", "The credential lacks the grant *:read. The route is GET /v1/x/{id}."],
  ["grant_missing", "other", "The credential lacks a grant for this."],
  ["route_unknown", "GET /v7/x: No such route.", "The proxy does not serve GET /v7/x for this credential."],
  ["rule_refused", "No edits.", "The rule 'No edits.' does not allow it."],
  ["rule_refused", "", "A rule does not allow it."],
  ["budget_exceeded", "refunds up to $3.00 a day", "It does not fit the budget for refunds up to $3.00 a day."],
  ["budget_exceeded", "It needs $2.00 (200 in minor units).", "A budget does not allow it. It needs $2.00."],
  ["approval_required", "large; odd", "A person's approval is required by 'large' and 'odd'."],
  ["account_not_allowed", "acct_1", "The credential may not use the account acct_1."],
  ["destination_not_allowed", "other", "The credential may not pay this account."],
  ["credential_paused", "it was paused by ana: odd", "The credential was paused by ana: odd."],
  ["credential_revoked", "its role was deleted", "The credential is revoked, because its role was deleted."],
  ["credential_expired", "it had expired", "The credential has expired."],
])("%s with the detail '%s' reads as a sentence", ([reason, detail, sentence]) => {
  expect(refusalInWords({ reason, detail })).toBe(sentence);
});

test("a failed approval's detail loses its code", () => {
  expect(failureInWords("The proxy did not send it: budget_exceeded. It needs $2.00 (200 in minor units).")).toBe(
    "The proxy did not send it. A budget does not allow it. It needs $2.00.",
  );
});

test("usage sets holds apart from refusals", () => {
  expect(heldAndRefused({ refusedCount: 5n, refusalReasons: { approval_required: 3n, rate_limited: 2n } })).toEqual({
    held: 3n,
    refused: 2n,
    reasons: ["A rate limit is used up (2)."],
  });
});

test.for([
  ["end_time: is before `start_time`.", "The end time is before 'start time'."],
  ["policy.budgets[0].max_total: must be above 0.", "The total of budget 1 must be above 0."],
  ["policy.grants[1]: 'x' is not a grant.", "'x' is not a grant."],
  ["ttl: the parent expires sooner.", "Lifetime: the parent expires sooner."],
  ["id: the id is mistyped.", "The id is mistyped."],
  ["DeleteRole needs admin access.", "This needs admin access."],
  ["The store failed: it is full.", "The store failed: it is full."],
])("the error '%s' loses its field's name", ([message, sentence]) => {
  expect(errorInWords(message)).toBe(sentence);
});

test("times in a sentence are rewritten, and dates and versions are not", () => {
  const text = "At 2026-03-01T09:00:00.000Z, 2026-03-01 10:30 UTC, 2026-13-01 10:30 UTC and 2026-03-01.basil";
  expect(withTimes(text, (time) => `<${time.getUTCHours()}>`)).toBe(
    "At <9>, <10>, 2026-13-01 10:30 UTC and 2026-03-01.basil",
  );
});

test.for([
  [{ verdict: "allowed", status: 400, detail: "No" }, "refused by Stripe: Stripe said: No."],
  [{ verdict: "allowed", status: 500 }, /^outcome unknown: .*may have acted/],
  [{ verdict: "allowed", status: 504, reason: "upstream_timeout" }, "outcome unknown: Stripe did not answer in time."],
  [{ verdict: "refused", reason: "upstream_unreachable" }, /^not sent: /],
  [{ verdict: "refused", reason: "approval_required", approvalState: "denied" }, /^denied: .*not sent to Stripe/],
  [{ verdict: "refused", reason: "approval_required" }, /^held: .*not known/],
  [{ type: "approval", verdict: "refused", reason: "denied", detail: "denied by ana" }, "denied: Denied by ana."],
  [{ type: "admin", verdict: "refused", reason: "invalid_argument", detail: "ttl: is long." }, /The lifetime is long/],
  [{ type: "admin", verdict: "allowed", reason: "unavailable" }, /^outcome unknown: /],
])("the entry %j says how it ended", ([fields, wanted]) => {
  const { text, why } = resultInWords(create(ActivityEntrySchema, fields));
  expect(`${text}: ${why}`).toMatch(wanted);
});

test("admin calls and amounts read as a person would say them", () => {
  const calls = ["DenyRequest", "RetryDelivery", "PutRole", "ForgetProxy"];
  expect(calls.map((operation) => adminCallInWords({ operation, reason: "" }))).toEqual([
    "denied a held request",
    "retried a webhook delivery",
    "saved a role",
    "forgot a proxy",
  ]);
  expect(adminCallInWords({ operation: "ListRoles", reason: "unauthenticated" })).toBe("tried to list roles");
  expect(amountInWords({ amount: 200n, currency: "" })).toBe("2.00 if in dollars or euros");
});

test.for([
  ["https://dashboard.stripe.com/acct_1A/test/payments/pi_3Nab?tab=cus_1", "pi_3Nab"],
  ["See <https://dashboard.stripe.com/payment_intents/pi_1>.", "pi_1"],
  ["dashboard.stripe.com/connect/accounts/acct_1A/activity", "acct_1A"],
  ["https://dashboard.stripe.com/search?query=id%3Ach_1", "ch_1"],
  ["https://dashboard.stripe.com/coupons/SUMMER", "SUMMER"],
  ["/v1/charges/ch_1/capture", "ch_1"],
  ["“ch_123”.", "ch_123"],
  ["(`ch_abc`),\u200b", "ch_abc"],
  ["What happened to charge ch_3Nab?", "ch_3Nab"],
  ['"charge": "ch_1",', "ch_1"],
  ["pi_1_secret_abc.", "pi_1"],
  ["gold:monthly.", "gold:monthly"],
  ["cred_4Fx…", "cred_4Fx"],
])("the id in %s is found", ([typed, id]) => {
  expect(findTypedId(typed)).toBe(id);
});

test.for([
  ["ch_1, ch_2", "has 2 ids"],
  ["Jenny Rosen", "has no id"],
  ["...", "has no id"],
  ["https://dashboard.stripe.com/acct_1A/payments", "link with no id"],
  ["https://invoice.stripe.com/i/acct_1A/live_YWNjdF8x", "link with no id"],
])("a search for %s says what is wrong", ([typed, problem]) => {
  expect(() => findTypedId(typed)).toThrow(problem);
});
