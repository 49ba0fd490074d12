import { type Timestamp, timestampDate } from "@bufbuild/protobuf/wkt";
import { type ActivityEntry, ActivityEntrySchema } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { formatMoney } from "../../core/catalog/currencies.ts";
import { printable } from "../../core/text.ts";
import { count, jsonOf } from "../format.ts";
import { type Cell, printTable } from "../table.ts";
import { print } from "../terminal.ts";

const SHOWN_IDS = 2;
const HEADINGS = ["time (UTC)", "who", "role", "operation", "about", "amount", "result", "made", "request"];

function amountInWords({ amount, currency }: ActivityEntry): string {
  if (amount === undefined) return "";
  return currency ? formatMoney(amount, currency) : `${amount} in minor units`;
}

export function gapInWords({ reason, count: lost, subject }: ActivityEntry): string {
  if (reason === "process_silent") return `${subject} fell silent, and its last entries may be missing`;
  const entries = count(lost, "earlier entry", "earlier entries");
  return reason === "store_lost_data" ? `the store lost up to ${entries}` : `the store could not take ${entries}`;
}

function resultOf(entry: ActivityEntry): Cell {
  const { verdict, reason, status, replayed } = entry;
  if (verdict === "refused")
    return { text: `refused: ${reason}${entry.count > 1 ? ` ×${entry.count}` : ""}`, style: "red" };
  if (reason === "upstream_key_rejected") return { text: `failed: ${reason}`, style: "yellow" };
  if (reason) return { text: `outcome unknown: ${reason}`, style: "yellow" };
  if (status === 499) return { text: "outcome unknown: the caller left", style: "yellow" };
  if (status >= 300) return { text: `Stripe answered ${status}`, style: "yellow" };
  return { text: replayed ? "ok, replayed" : "ok", style: "green" };
}

function aboutOf(entry: ActivityEntry): string {
  const { type, credentialId, credentialName, subject, role, tenant, objectIds, createdId, relatedIds } = entry;
  if (type === "admin")
    return subject || (credentialName ? `${credentialId} (${credentialName})` : credentialId) || role || tenant;
  const ids = [...objectIds.filter((id) => id !== createdId), ...relatedIds];
  const more = ids.length > SHOWN_IDS ? [`+${ids.length - SHOWN_IDS}`] : [];
  return [...ids.slice(0, SHOWN_IDS), ...more, ...(entry.account ? [`as ${entry.account}`] : [])].join(" ");
}

function rowOf(entry: ActivityEntry): Cell[] {
  const { type, actor, credentialName, role, operation, createdId, requestId } = entry;
  const time = timestampDate(entry.time as Timestamp)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");
  if (type === "gap") return [time, "", "", { text: "gap", style: "red" }, gapInWords(entry)];
  // A name is the signer's choice, and must not pass for an operator's.
  const who = type === "request" && credentialName ? `${credentialName} (${actor})` : actor;
  return [time, who, role, operation, aboutOf(entry), amountInWords(entry), resultOf(entry), createdId, requestId];
}

export function printEntries(entries: readonly ActivityEntry[], withHeadings = false): void {
  printTable(entries.map(rowOf), withHeadings ? HEADINGS : undefined);
}

export function printJsonLines(entries: readonly ActivityEntry[]): void {
  for (const entry of entries) print(printable(JSON.stringify(jsonOf(ActivityEntrySchema, entry))));
}
