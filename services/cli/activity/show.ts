import { type Timestamp, timestampDate } from "@bufbuild/protobuf/wkt";
import { type ActivityEntry, ActivityEntrySchema } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { formatMoney } from "../../core/catalog/currencies.ts";
import { CALLER_LEFT, isUpstreamReason } from "../../core/refusal.ts";
import { printable } from "../../core/text.ts";
import { count, jsonOf } from "../format.ts";
import { type Cell, printTable } from "../table.ts";
import { print, say } from "../terminal.ts";

const SHOWN_IDS = 2;
const HEADINGS = ["time (UTC)", "who", "role", "operation", "about", "amount", "result", "made", "request"];

function amountInWords({ amount, currency }: ActivityEntry): string {
  if (amount === undefined) return "";
  return currency ? formatMoney(amount, currency) : `${amount} in minor units`;
}

const timeInWords = (time: Timestamp | undefined): string =>
  timestampDate(time as Timestamp)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");

function lossInWords({ reason, count: lost, subject }: ActivityEntry): string {
  if (reason === "process_silent") return `${subject} fell silent, and its last entries may be missing`;
  const entries = count(lost, "earlier entry", "earlier entries");
  return reason === "store_lost_data" ? `the store lost up to ${entries}` : `the store could not take ${entries}`;
}

function gapInWords(gap: ActivityEntry): string {
  const since = gap.gapStartTime ? `from ${timeInWords(gap.gapStartTime)} to` : "before";
  return `${lossInWords(gap)}, ${since} ${timeInWords(gap.time)} UTC`;
}

function resultOf(entry: ActivityEntry): Cell {
  const { verdict, reason, status, replayed } = entry;
  if (reason === "approval_required") return { text: `held: ${entry.approvalId || reason}`, style: "yellow" };
  if (verdict === "refused") {
    const what = reason === "" || isUpstreamReason(reason) ? "not sent" : "refused";
    return {
      text: `${what}: ${reason || "the caller left"}${entry.count > 1 ? ` ×${entry.count}` : ""}`,
      style: "red",
    };
  }
  if (reason === "upstream_key_rejected") return { text: `failed: ${reason}`, style: "yellow" };
  if (reason) return { text: `outcome unknown: ${reason}`, style: "yellow" };
  if (status === CALLER_LEFT) return { text: "outcome unknown: the caller left", style: "yellow" };
  if (status >= 300) return { text: `Stripe answered ${status}`, style: "yellow" };
  const approved = entry.type === "request" && entry.approvalId ? `, approved as ${entry.approvalId}` : "";
  return { text: replayed ? "ok, replayed" : `ok${approved}`, style: "green" };
}

function aboutOf(entry: ActivityEntry): string {
  const { type, credentialId, credentialName, subject, role, tenant, objectIds, createdId, relatedIds } = entry;
  if (type === "admin")
    return (
      subject ||
      entry.approvalId ||
      (credentialName ? `${credentialId} (${credentialName})` : credentialId) ||
      role ||
      tenant
    );
  const named = objectIds.filter((id) => id !== createdId);
  const more = named.length > SHOWN_IDS ? [`+${named.length - SHOWN_IDS}`] : [];
  return [
    ...[...named, ...relatedIds].slice(0, SHOWN_IDS),
    ...more,
    ...(entry.account ? [`as ${entry.account}`] : []),
  ].join(" ");
}

function rowOf(entry: ActivityEntry): Cell[] {
  const { type, actor, credentialName, role, operation, createdId, requestId } = entry;
  const time = timeInWords(entry.time);
  if (type === "gap") return [time, "", "", { text: "gap", style: "red" }, gapInWords(entry)];
  // A name is the signer's choice, and must not pass for an operator's.
  const caller = type === "request" && credentialName ? `${credentialName} (${actor})` : actor;
  const who = operation === "" && actor.startsWith("cred_") ? `${caller} or a descendant` : caller;
  return [time, who, role, operation, aboutOf(entry), amountInWords(entry), resultOf(entry), createdId, requestId];
}

export function printEntries(entries: readonly ActivityEntry[], withHeadings = false): void {
  printTable(entries.map(rowOf), withHeadings ? HEADINGS : undefined);
}

/** The newest is first. */
export function warnOfGaps([latest, ...others]: readonly ActivityEntry[]): void {
  if (!latest) return;
  const which = others.length > 0 ? `${others.length + 1} gaps in this time. In the last,` : "a gap in this time:";
  say(`warning: activity has ${which} ${gapInWords(latest)}. See the audit log.`);
}

export function printJsonLines(entries: readonly ActivityEntry[]): void {
  for (const entry of entries) print(printable(JSON.stringify(jsonOf(ActivityEntrySchema, entry))));
}
