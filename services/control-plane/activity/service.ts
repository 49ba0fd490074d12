import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import type {
  ActivityEntrySchema,
  ActivityService,
  CountActivityRequest,
  CountActivityResponseSchema,
  ListActivityRequest,
  ListActivityResponseSchema,
} from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import {
  ACTIVITY_ID,
  entryEndMs,
  entryStartMs,
  lineId,
  type NamedActivity,
  parseActivity,
  timeMsInId,
} from "../../core/activity/entry.ts";
import { kindsByOperation } from "../../core/activity/kinds.ts";
import { quote } from "../../core/text.ts";
import { DAY_MS, HOUR_MS, positiveMs } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { isHold } from "../../core/words/refusals.ts";
import { endingAt, scanActivity } from "../../store/ports/activity.ts";
import type { Plane } from "../context.ts";
import { badPageToken, checkPageSize } from "../pages.ts";
import { withHindsight } from "./hindsight.ts";
import { credentialsWith, explainMiss, incompleteRefusals, type Note } from "./notes.ts";
import { EARLIEST_MS, keptSinceMs, planSearch, readTimeMs } from "./search.ts";

/** The most entries that one call scans. It is above the default --activity-limit. */
const MAX_READ = 250_000;
const MAX_BUCKETS = 1000;

/** Only an older release records a write without its address. */
function readEntry(line: string): NamedActivity | undefined {
  const entry = parseActivity(line);
  if (entry?.type === "request" && entry.verdict === "allowed" && !entry.clientIp)
    entry.kinds = kindsByOperation(entry);
  return entry;
}

function toMessage(entry: NamedActivity): MessageInitShape<typeof ActivityEntrySchema> {
  const { type, verdict, created, amount } = entry;
  return {
    ...entry,
    time: timestampFromMs(timeMsInId(entry.id)),
    lastTime: verdict === "refused" ? timestampFromMs(entryEndMs(entry)) : undefined,
    gapStartTime: type === "gap" && entryStartMs(entry) > 0 ? timestampFromMs(entryStartMs(entry)) : undefined,
    objectIds: [...entry.objectIds],
    relatedIds: [...entry.relatedIds],
    changes: [...entry.changes],
    approvedBy: [...entry.approvedBy],
    kinds: entry.kinds.map(({ kind }) => kind),
    kindAmounts: Object.fromEntries(
      entry.kinds.flatMap((each) => (each.amount === undefined ? [] : [[each.kind, BigInt(each.amount)]])),
    ),
    createdId: created ? entry.objectIds.at(-1) : "",
    amount: amount === undefined ? undefined : BigInt(amount),
  };
}

interface Page {
  entries: NamedActivity[];
  nextPageToken?: string;
}

async function findPage(plane: Plane, { pageSize, pageToken, ...filters }: ListActivityRequest): Promise<Page> {
  if (pageToken && !ACTIVITY_ID.test(pageToken)) throw badPageToken();
  const { spans, matches } = await planSearch(plane, filters);
  const rest = spans.map(([category, span]) => [category, pageToken ? endingAt(span, pageToken) : span] as const);
  const size = checkPageSize(pageSize);
  const found: NamedActivity[] = [];
  let read = 0;
  for await (const lines of scanActivity(plane.store.activity, rest, size + 1)) {
    for (const line of lines) {
      const entry = readEntry(line);
      if (!entry || !matches(entry)) continue;
      if (found.length === size) return { entries: found, nextPageToken: found.at(-1)?.id };
      found.push(entry);
    }
    read += lines.length;
    if (read >= MAX_READ) return { entries: found, nextPageToken: lineId(lines.at(-1) as string) };
  }
  return { entries: found };
}

/** Only a search that finds nothing is questioned, so one that works costs no more for it. */
async function findWithNotes(plane: Plane, request: ListActivityRequest): Promise<Page & { notes: Note[] }> {
  const page = await findPage(plane, request);
  const isMiss = page.entries.length === 0 && !page.nextPageToken;
  const credentials = isMiss ? await credentialsWith(plane, request.objectId) : [];
  const [objectId] = credentials;
  if (objectId && credentials.length === 1) {
    const meant = await findWithNotes(plane, { ...request, objectId });
    const text = `${quote(request.objectId)} is part of the id ${objectId}, so that was searched for.`;
    return { ...meant, notes: [{ text }, ...meant.notes] };
  }
  const mistakes = isMiss && !request.pageToken ? await explainMiss(plane, request, credentials) : [];
  return {
    ...page,
    notes: mistakes.length > 0 ? mistakes : await incompleteRefusals(plane, request, page.entries[0]?.id),
  };
}

async function listActivity(
  plane: Plane,
  request: ListActivityRequest,
): Promise<MessageInitShape<typeof ListActivityResponseSchema>> {
  const { entries, nextPageToken, notes } = await findWithNotes(plane, {
    ...request,
    objectId: request.objectId.trim(),
  });
  // Read after the page, so that it covers what was dropped during the search.
  const nowMs = plane.clock();
  const [changesMs, refusalsMs] = await Promise.all([
    keptSinceMs(plane, "changes", nowMs),
    keptSinceMs(plane, "refusals", nowMs),
  ]);
  return {
    entries: (await Promise.all(entries.map((entry) => withHindsight(plane, entry)))).map(toMessage),
    notes,
    nextPageToken,
    keptSinceTime: timestampFromMs(changesMs),
    refusalsKeptSinceTime: timestampFromMs(Math.max(changesMs, refusalsMs)),
  };
}

async function countActivity(
  plane: Plane,
  { credentialId, role, tenant, startTime, endTime, interval }: CountActivityRequest,
): Promise<MessageInitShape<typeof CountActivityResponseSchema>> {
  const intervalMs = interval ? positiveMs("interval", interval) : HOUR_MS;
  const endMs = endTime ? readTimeMs("end_time", endTime) : plane.clock() + 1;
  const defaultStartMs = Math.max(EARLIEST_MS, Math.floor((endMs - DAY_MS) / intervalMs) * intervalMs);
  const startMs = startTime ? readTimeMs("start_time", startTime) : defaultStartMs;
  const times = { startTime: timestampFromMs(startMs), endTime: timestampFromMs(endMs) };
  const { spans, matches } = await planSearch(plane, { credentialId, role, tenant, type: "request", ...times });
  const length = Math.ceil((endMs - startMs) / intervalMs);
  if (length > MAX_BUCKETS)
    throw new FieldError(
      "interval",
      `this gives ${length} buckets, and the limit is ${MAX_BUCKETS}. Use a longer interval.`,
    );

  const buckets = Array.from({ length }, (_, index) => ({
    startTime: timestampFromMs(startMs + index * intervalMs),
    writes: 0,
    refusals: 0,
    holds: 0,
  }));
  for (const [category, span] of spans)
    for await (const lines of scanActivity(plane.store.activity, new Map([[category, span]])))
      for (const entry of lines.map(parseActivity)) {
        const bucket = entry && matches(entry) && buckets[Math.floor((timeMsInId(entry.id) - startMs) / intervalMs)];
        if (bucket) bucket[category === "changes" ? "writes" : isHold(entry) ? "holds" : "refusals"] += entry.count;
      }
  return { buckets };
}

export function activityService(plane: Plane): ServiceImpl<typeof ActivityService> {
  return {
    listActivity: (request) => listActivity(plane, request),
    countActivity: (request) => countActivity(plane, request),
  };
}
