import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { STATUS_BY_REASON } from "../../services/core/refusal.ts";

const [introduction, ...entries] = readFileSync("docs/reference/reasons.md", "utf8").split(/^## /m);
const wanted = Object.entries(STATUS_BY_REASON).sort();

test("the reference has one entry for each reason, with its status", () => {
  const found = entries.map((entry) => [entry.split("\n")[0], Number(/^- \*\*Status:\*\* (\d+)$/m.exec(entry)?.[1])]);
  expect(found.sort()).toEqual(wanted);
});

test("its index lists each reason under its status", () => {
  const found = [...introduction.matchAll(/^\| (\d+) \|(.*)/gm)].flatMap(([, status, links]) =>
    [...links.matchAll(/\[`(\w+)`\]\(#\1\)/g)].map(([, reason]) => [reason, Number(status)]),
  );
  expect(found.sort()).toEqual(wanted);
});

test("each entry says whether the request was sent, whether to retry, and what to do", () => {
  for (const entry of entries)
    for (const label of ["Sent to Stripe", "Retry", "What to do"]) expect(entry).toContain(`\n- **${label}:** `);
});
