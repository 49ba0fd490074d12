import { FILE_FIELDS, writtenForm } from "../../../core/roles/file.ts";
import type { Refused } from "../../../core/roles/impact.ts";
import { printable } from "../../../core/text.ts";
import { count, relative, roleFields } from "../../output/format.ts";
import { paint, print } from "../../output/terminal.ts";
import type { Plan, PlannedChange, Step } from "./plan.ts";

const MOST_REFUSALS_SHOWN = 10;

const refusalInWords = ({ what, count: calls, lastUsedMs, certain }: Refused): string =>
  `${what}: ${certain ? "" : "up to "}${count(calls, "call")}, the last ${relative(new Date(lastUsedMs))}`;

function printChange({ field, before, after, widens, narrows, refused, note }: PlannedChange): void {
  const text = before && after ? `${before} -> ${after}` : after ? `+ ${after}` : `- ${before}`;
  const marks = [widens && paint("red", "[widens]"), narrows && paint("green", "[narrows]")].filter(Boolean);
  print([`    ${field}:`, printable(text), ...marks].join(" "));
  const worst = refused.toSorted((a, b) => b.count - a.count);
  const lines = worst
    .slice(0, MOST_REFUSALS_SHOWN)
    .map((each) => paint("yellow", `would have refused ${printable(refusalInWords(each))}`));
  if (worst.length > MOST_REFUSALS_SHOWN) lines.push(`and ${worst.length - MOST_REFUSALS_SHOWN} more; see --json`);
  if (note) lines.push(note);
  else if (narrows && worst.length === 0 && field !== "can_delegate") lines.push("would have refused no recorded call");
  for (const line of lines) print(`      ${line}`);
}

function printStep(step: Step): void {
  const { id } = step.role;
  if (step.action === "delete") {
    print(paint("red", `- ${id}: delete, which revokes ${count(step.liveCredentials, "live credential")}`));
  } else if (step.action === "update") {
    print(paint("bold", `~ ${id}`));
    for (const change of step.changes) printChange(change);
  } else {
    print(paint("bold", `+ ${id}: create`));
    for (const [label, value] of roleFields(step.role)) if (value) print(`    ${label}: ${printable(value)}`);
  }
  print("");
}

export function printPlan({ steps, unchanged, unlisted }: Plan): void {
  for (const step of steps) printStep(step);
  const having = (action: Step["action"]): number => steps.filter((step) => step.action === action).length;
  const widening = steps.filter((step) => step.action === "update" && step.changes.some(({ widens }) => widens)).length;
  print(
    steps.length === 0
      ? `No changes: ${count(unchanged.length, "role is", "roles are")} up to date.`
      : `Plan: ${having("create")} to create, ${having("update")} to change (${widening} wider), ${having("delete")} to delete, ${unchanged.length} unchanged.`,
  );
  if (unlisted.length > 0)
    print(
      `${count(unlisted.length, "other role stays", "other roles stay")}; --prune would delete ${unlisted.length === 1 ? "it" : "them"}.`,
    );
}

function stepJson(step: Step): object {
  const head = { id: step.role.id, action: step.action };
  if (step.action === "delete") return { ...head, liveCredentials: step.liveCredentials };
  if (step.action !== "update") return { ...head, role: writtenForm(FILE_FIELDS, step.role) };
  const changes = step.changes.map(({ field, before, after, widens, narrows, note, refused }) => ({
    field,
    before,
    after,
    widens,
    narrows,
    note,
    wouldHaveRefused: refused.map(({ lastUsedMs, ...rest }) => ({ ...rest, lastUsedTime: new Date(lastUsedMs) })),
  }));
  return { ...head, changes };
}

export const planJson = ({ steps, unchanged, unlisted }: Plan): object => ({
  roles: steps.map(stepJson),
  unchanged,
  unlisted,
});
