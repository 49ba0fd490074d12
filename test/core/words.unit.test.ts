import { expect, test } from "vitest";
import { STATUS_BY_REASON } from "../../services/core/refusal.ts";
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
  ["approval_required", "large; odd", "It needs a person's approval under 'large' and 'odd'."],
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
