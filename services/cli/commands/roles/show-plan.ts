import { timestampMs } from "@bufbuild/protobuf/wkt";
import { ShadowUsageSchema } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { FILE_FIELDS, writtenForm } from "../../../core/roles/file.ts";
import type { PredictedRefusal } from "../../../core/roles/impact.ts";
import { changeInWords, LABELS, newRoleLines } from "../../../core/roles/wording.ts";
import { printable } from "../../../core/text.ts";
import { shadowRefusalInWords, trialInWords } from "../../../core/words/shadow.ts";
import { waitingLines } from "../../control/reach.ts";
import type { Io } from "../../io.ts";
import { count, messageToJson, relative } from "../../output/format.ts";
import { paint } from "../../output/terminal.ts";
import type { PlannedChange } from "./impact.ts";
import type { Plan, Step } from "./plan.ts";
import type { Trial } from "./trial.ts";

const MOST_REFUSALS_SHOWN = 10;

const refusalInWords = ({ what, count: calls, lastUsedMs, certain }: PredictedRefusal): string =>
  `${what}: ${certain ? "" : "up to "}${count(calls, "call")}, most recently ${relative(new Date(lastUsedMs))}`;

/** The first few, which must be the worst. */
function refusalLines(io: Io, refusals: readonly string[]): string[] {
  const lines = refusals.slice(0, MOST_REFUSALS_SHOWN).map((text) => paint(io.stdout, "yellow", printable(text)));
  return refusals.length > lines.length ? [...lines, `and ${refusals.length - lines.length} more; see --json`] : lines;
}

function printChange(io: Io, change: PlannedChange, trial: Trial | undefined): void {
  const { field, widens, narrows, refused, note } = change;
  const labels = [
    widens && paint(io.stdout, "red", LABELS.widens),
    narrows && paint(io.stdout, "green", LABELS.narrows),
  ].filter(Boolean);
  io.print([`    ${printable(changeInWords(change))}`, ...labels].join(" "));
  // A trial knows better than an upper bound, of the calls that it has seen.
  const triedSinceMs = trial?.found.sinceTime ? timestampMs(trial.found.sinceTime) : Number.POSITIVE_INFINITY;
  const worst = refused
    .filter(({ certain, lastUsedMs }) => certain || lastUsedMs < triedSinceMs)
    .sort((a, b) => b.count - a.count);
  const lines = refusalLines(
    io,
    worst.map((each) => `would have ${each.held ? "held" : "refused"} ${refusalInWords(each)}`),
  );
  if (note) lines.push(note);
  else if (narrows && refused.length === 0 && !trial && field !== "can_delegate")
    lines.push("would have refused no recorded call");
  for (const line of lines) io.print(`      ${line}`);
}

function printTrial(io: Io, { found, cannotShow }: Trial): void {
  io.print(`    The new policy was tried as the shadow, which ${trialInWords(found, Date.now())}`);
  for (const line of refusalLines(
    io,
    found.refusals.map((each) => shadowRefusalInWords(each, Date.now())),
  ))
    io.print(`      ${line}`);
  io.print("    A trial cannot show:");
  for (const line of cannotShow) io.print(`      ${line}`);
}

function printStep(io: Io, step: Step): void {
  const { id } = step.role;
  if (step.action === "delete") {
    io.print(
      paint(io.stdout, "red", `- ${id}: delete, which revokes ${count(step.liveCredentials, "live credential")}`),
    );
    for (const line of waitingLines(step.waiting)) io.print(`    ${line}`);
  } else if (step.action === "update") {
    io.print(paint(io.stdout, "bold", `~ ${id}`));
    for (const change of step.changes) printChange(io, change, step.trial);
    if (step.changes.some(({ field }) => field.startsWith("shadow.")))
      io.print("      the shadow's findings and counters start anew");
    if (step.trial) printTrial(io, step.trial);
  } else {
    io.print(paint(io.stdout, "bold", `+ ${id}: create`));
    for (const line of newRoleLines(step.role)) io.print(`    ${printable(line)}`);
  }
  io.print("");
}

export function printPlan(io: Io, { steps, unchanged, unlisted }: Plan): void {
  for (const step of steps) printStep(io, step);
  const having = (action: Step["action"]): number => steps.filter((step) => step.action === action).length;
  const widening = steps.filter((step) => step.action === "update" && step.changes.some(({ widens }) => widens)).length;
  io.print(
    steps.length === 0
      ? `No changes: ${count(unchanged.length, "role is", "roles are")} up to date.`
      : `Plan: ${having("create")} to create, ${having("update")} to change (${widening} wider), ${having("delete")} to delete, ${unchanged.length} unchanged.`,
  );
  if (unlisted.length > 0)
    io.print(
      `${count(unlisted.length, "other role stays", "other roles stay")}; --prune would delete ${unlisted.length === 1 ? "it" : "them"}.`,
    );
}

function stepJson(step: Step): object {
  const head = { id: step.role.id, action: step.action };
  if (step.action === "delete")
    return {
      ...head,
      liveCredentials: step.liveCredentials,
      waitingRequests: step.waiting.length > 0 ? step.waiting.map(({ id }) => id) : undefined,
    };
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
  const { trial } = step;
  const found = trial && (messageToJson(ShadowUsageSchema, trial.found) as object);
  return { ...head, changes, trial: trial && { ...found, cannotShow: trial.cannotShow } };
}

export const planJson = ({ steps, unchanged, unlisted }: Plan): object => ({
  roles: steps.map(stepJson),
  unchanged,
  unlisted,
});
