import { type Timestamp, timestampDate } from "@bufbuild/protobuf/wkt";
import { type ActivityEntry, ActivityEntrySchema } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { printable } from "../../../core/text.ts";
import { amountInWords, detailInWords, idsToShow, lossInWords, resultInWords } from "../../../core/words/activity.ts";
import { adminCallInWords } from "../../../core/words/admin-calls.ts";
import { missingHistory, rangeInWords } from "../../../core/words/search.ts";
import type { Io } from "../../io.ts";
import { messageToJson } from "../../output/format.ts";
import { type Cell, printTable } from "../../output/table.ts";
import type { Found, Query } from "./query.ts";

const SHOWN_IDS = 2;
const HEADINGS = [
  "time (UTC)",
  "who",
  "role",
  "operation",
  "about",
  "amount",
  "result",
  "made",
  "request",
  "from",
  "detail",
];

const timeInWords = (time: Timestamp | undefined): string =>
  timestampDate(time as Timestamp)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");

function gapInWords(gap: ActivityEntry): string {
  const since = gap.gapStartTime ? `from ${timeInWords(gap.gapStartTime)} to` : "before";
  return `${lossInWords(gap)}, ${since} ${timeInWords(gap.time)} UTC`;
}

function resultCell(entry: ActivityEntry): Cell {
  const { type, approvalId, count } = entry;
  const { text, style } = resultInWords(entry);
  return {
    text: text + (count > 1 ? ` ×${count}` : "") + (approvalId && type !== "admin" ? `: ${approvalId}` : ""),
    style,
  };
}

function subjectText(entry: ActivityEntry, searched: string | undefined): string {
  const { type, credentialId, credentialName, subject, role, tenant, createdId, relatedIds } = entry;
  if (type === "admin")
    return (
      subject ||
      entry.approvalId ||
      (credentialName ? `${credentialId} (${credentialName})` : credentialId) ||
      role ||
      tenant
    );
  const named = idsToShow(entry, searched).filter((id) => id !== createdId);
  const more = named.length > SHOWN_IDS ? [`+${named.length - SHOWN_IDS}`] : [];
  return [
    ...[...new Set([...named, ...relatedIds])].slice(0, SHOWN_IDS),
    ...more,
    ...(entry.account ? [`as ${entry.account}`] : []),
  ].join(" ");
}

function entryRow(entry: ActivityEntry, searched: string | undefined): Cell[] {
  const { type, actor, credentialName, role, operation, createdId, requestId } = entry;
  const time = timeInWords(entry.time);
  if (type === "gap") return [time, "", "", { text: "gap", style: "red" }, gapInWords(entry)];
  // A name is the signer's choice, and must not be mistaken for an operator's.
  const caller = type !== "admin" && credentialName ? `${credentialName} (${actor})` : actor;
  const who = operation === "" && actor.startsWith("cred_") ? `${caller} or a descendant` : caller;
  return [
    time,
    who,
    role,
    type === "admin" ? adminCallInWords(entry) : operation,
    subjectText(entry, searched),
    amountInWords(entry),
    resultCell(entry),
    createdId,
    requestId,
    entry.clientIp,
    detailInWords(entry)
      .reduce((text, line) => text + (/(^|[.?!…])$/.test(text) ? " " : "; ") + line, "")
      .trim(),
  ];
}

export function printEntries(
  io: Io,
  entries: readonly ActivityEntry[],
  { showHeadings = false, searched = "" } = {},
): void {
  printTable(
    io.stdout,
    entries.map((entry) => entryRow(entry, searched)),
    HEADINGS,
    { showHeadings },
  );
}

/** Takes the gaps newest first. */
export function warnOfGaps(io: Io, [latest, ...others]: readonly ActivityEntry[]): void {
  if (!latest) return;
  const which = others.length > 0 ? `${others.length + 1} gaps in this time. In the last,` : "a gap in this time:";
  io.warn(`activity has ${which} ${gapInWords(latest)}. See the audit log.`);
}

/** Says which times were really searched, and warns if that is less than was asked for. */
export function reportRange(io: Io, query: Query, kept: Found): void {
  const inUtc = (time: Timestamp): string => `${timeInWords(time)} UTC`;
  const range = rangeInWords(query, kept, inUtc);
  if (range) io.say(range);
  // A search by kind leaves refusals out, so it misses none.
  const missing = missingHistory({ ...query, verdict: query.verdict || (query.kind && "allowed") }, kept, inUtc);
  if (missing) io.warn(missing);
}

export function printNotes(io: Io, { notes }: Pick<Found, "notes">): void {
  for (const { text, filter, suggestions } of notes) {
    const tries = suggestions.map((value) => (filter === "object_id" ? value : `--${filter} ${value}`));
    io.warn(tries.length > 0 ? `${text} Try ${tries.join(", or ")}.` : text);
  }
}

export function printJsonLines(io: Io, entries: readonly ActivityEntry[]): void {
  for (const entry of entries) io.print(printable(JSON.stringify(messageToJson(ActivityEntrySchema, entry))));
}
