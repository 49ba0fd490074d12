import type { ActivityEntry } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { LIMITS } from "../../../core/limits.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import { blindSpotsInWords, missInWords } from "../../../core/words/search.ts";
import type { Control } from "../../command.ts";
import { parseCount } from "../../input/values.ts";
import { UsageError } from "../../usage-error.ts";
import { csvPrinter } from "./csv.ts";
import { follow } from "./follow.ts";
import { buildQuery, type Flags, fetchAll, hiddenGaps } from "./query.ts";
import { printEntries, printJsonLines, printNotes, reportRange, warnOfGaps } from "./show.ts";

const SHOWN = { inTable: 100, beforeFollowing: 10 };

export async function search(control: Control, objectId: string | undefined, flags: Flags): Promise<void> {
  const { io, api, format } = control;
  // The flag overrides STRIPE_PROXY_JSON.
  const json = control.json && !flags.csv;
  if (flags.follow && flags.until) throw new UsageError("give --follow or --until, not both.");
  const query = await buildQuery(control, objectId, flags);
  const limit = flags.limit === undefined ? undefined : parseCount("--limit", flags.limit);
  if (limit === 0) throw new FieldError("--limit", "must be at least 1.");
  if (flags.follow) {
    const backlog = limit
      ? Math.min(limit, LIMITS.pageSize)
      : flags.since
        ? Number.POSITIVE_INFINITY
        : SHOWN.beforeFollowing;
    const print = (entries: readonly ActivityEntry[]): void =>
      json ? printJsonLines(io, entries) : printEntries(io, entries, { searched: query.objectId });
    printNotes(io, await control.activity.listActivity({ ...query, pageSize: 1 }));
    return follow(control, query, backlog, flags.csv ? csvPrinter(io) : print);
  }

  const found = await fetchAll(control, query, limit ?? (json || flags.csv ? undefined : SHOWN.inTable));
  const { entries } = found;
  if (json) format.printMessage(io, api.ListActivityResponseSchema, found);
  else if (flags.csv) csvPrinter(io)(entries);
  else if (entries.length > 0) printEntries(io, entries, { showHeadings: true, searched: query.objectId });
  else io.say(`no activity matches. ${missInWords(query)} ${blindSpotsInWords(query)}`);
  printNotes(io, found);
  if (flags.since || flags.until || flags.csv || entries.length === 0) reportRange(io, query, found);
  warnOfGaps(io, await hiddenGaps(control, query));
}
