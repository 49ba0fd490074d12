// What the page's address says, as a search of activity.
import { type Timestamp, timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { CallOptions } from "@connectrpc/connect";
import type { ListActivityResponse } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { findTypedId } from "../../../core/activity/typed-id.ts";
import { DAY_MS, HOUR_MS } from "../../../core/time.ts";
import type { Searched } from "../../../core/words/search.ts";
import { api } from "../../data/api.ts";
import { type Query, toHref } from "../../router.tsx";

/** They end now, so they move on while the page is open. */
export const RECENT = [
  { name: "hour", label: "Last hour", ms: HOUR_MS },
  { name: "day", label: "Last 24 hours", ms: DAY_MS },
  { name: "week", label: "Last 7 days", ms: 7 * DAY_MS },
  { name: "month", label: "Last 30 days", ms: 30 * DAY_MS },
];
export const BETWEEN = "between";

function parseTime(text: string | undefined): Timestamp | undefined {
  if (!text) return undefined;
  if (Number.isNaN(Date.parse(text))) throw new Error("The address has a time that cannot be read. Search again.");
  return timestampFromMs(Date.parse(text));
}

function toSearch({ q, role, actor, operation, verdict, type, time, from, to }: Query): Searched {
  const recent = RECENT.find(({ name }) => name === time);
  const times = recent
    ? { startTime: timestampFromMs(Date.now() - recent.ms) }
    : { startTime: parseTime(from), endTime: parseTime(to) };
  return { objectId: q, role, actor, operation, verdict, excludeHeld: verdict === "refused", type, ...times };
}

export type Found = ListActivityResponse & { searched: Searched };

export async function findActivity(
  { query, ...page }: { query: Query; pageSize?: number },
  options: CallOptions,
): Promise<Found> {
  const searched = toSearch(query);
  return { ...(await api.activity.listActivity({ ...searched, ...page }, options)), searched };
}

/** Of pasted text, only the id goes into the address. Times go there in UTC. */
export function searchHref({ q = "", from, to, ...others }: Query): string {
  const inUtc = (local?: string): string | undefined => local && new Date(local).toJSON();
  const times = others.time === BETWEEN ? { from: inUtc(from), to: inUtc(to) } : {};
  return toHref("activity", { q: findTypedId(q), ...others, ...times });
}
