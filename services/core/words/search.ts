// What a search of activity can and cannot show, for the command line and the console.
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import type { ListActivityResponse } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { quote } from "../text.ts";
import { MINUTE_MS } from "../time.ts";

type Kept = Pick<ListActivityResponse, "keptSinceTime" | "refusalsKeptSinceTime">;
type TimeInWords = (time: Timestamp) => string;

export interface Searched {
  objectId?: string;
  credentialId?: string;
  role?: string;
  tenant?: string;
  actor?: string;
  operation?: string;
  verdict?: string;
  excludeHeld?: boolean;
  type?: string;
  kind?: string;
  minAmount?: bigint;
  startTime?: Timestamp;
  endTime?: Timestamp;
}

const ENTRIES = new Map([
  ["allowed", "allowed write or admin change"],
  ["refused", "refusal by the proxy"],
  ["held", "held request"],
  ["request", "request"],
  ["admin", "admin call"],
  ["approval", "end of a held request"],
  ["gap", "gap"],
]);

/** Says what was searched for and not found. The times are left to `rangeInWords`. */
export function missInWords(searched: Searched): string {
  const { objectId, credentialId, role, tenant, actor, operation, verdict = "", type = "", kind, minAmount } = searched;
  const filters = [
    verdict && type && `that was ${verdict}`,
    objectId && `about ${quote(objectId)}`,
    credentialId && `of the credential ${credentialId}`,
    role && `of the role ${quote(role)}`,
    tenant && `of the tenant ${quote(tenant)}`,
    actor && `by ${quote(actor)}`,
    operation && `with the operation ${quote(operation)}`,
    kind && `that counts as ${kind}`,
    minAmount && "with so large an amount",
  ].filter(Boolean);
  const what = ENTRIES.get(type || verdict) ?? "write, refusal or admin change";
  return `${["No", what, ...filters].join(" ")} is on record.`;
}

/** Why something may have happened all the same. */
export const blindSpotsInWords = ({ objectId = "", verdict }: Searched): string =>
  [
    "Allowed reads are not recorded here, and neither is anything done in Stripe's Dashboard or with another key.",
    verdict === "refused" && "A write that Stripe itself refused is among those that the proxy allowed.",
    objectId.startsWith("evt_") && "What became of an event is in the webhooks' deliveries.",
    /^[a-z]+_/.test(objectId) && !objectId.startsWith("cred_") && "An id must be whole, and its capitals matter.",
    /^(ch|py|pi)_/.test(objectId) &&
      "A request may name a payment by its charge or by its payment intent, so try both.",
  ]
    .filter(Boolean)
    .join(" ");

/** The times that were really searched. Empty if none of those asked for is kept, or if release 2 answered. */
export function rangeInWords({ startTime, endTime, verdict }: Searched, kept: Kept, timeInWords: TimeInWords): string {
  const keptSince = verdict && verdict !== "allowed" ? kept.refusalsKeptSinceTime : kept.keptSinceTime;
  if (!keptSince) return "";
  const start = startTime && timestampMs(startTime) > timestampMs(keptSince) ? startTime : keptSince;
  if (endTime && timestampMs(endTime) < timestampMs(start)) return "";
  const end = endTime ? `up to but not including ${timeInWords(endTime)}` : "until now";
  return `searched from ${timeInWords(start)} ${end}.${start === keptSince ? " Activity goes back no further." : ""}`;
}

/** The warning for a search that reaches back further than activity is kept. */
export function missingHistory(
  { startTime, endTime, verdict }: Searched,
  kept: Kept,
  timeInWords: TimeInWords,
): string | undefined {
  const { keptSinceTime: all, refusalsKeptSinceTime: refusals } = kept;
  if (!all || !refusals) return undefined;
  // The minute lets "the last 30 days" pass under a retention of 30 days.
  const askedMs = startTime ? timestampMs(startTime) + MINUTE_MS : endTime ? timestampMs(endTime) : Infinity;
  const lacksAll = askedMs < timestampMs(all);
  const lacksRefusals = verdict !== "allowed" && Math.max(askedMs, timestampMs(all)) < timestampMs(refusals);
  const parts = [
    ...(lacksAll ? [`Activity from before ${timeInWords(all)} is no longer kept.`] : []),
    ...(lacksRefusals ? [`Refusals from before ${timeInWords(refusals)} are no longer kept.`] : []),
  ];
  return parts.length > 0 ? `${parts.join(" ")} This list may be incomplete: see the audit log.` : undefined;
}
