import { LIMITS } from "../../../core/limits.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import type { Control } from "../../command.ts";
import { parseCount } from "../../input/values.ts";
import { UsageError } from "../../usage-error.ts";
import { csvPrinter } from "./csv.ts";
import { follow } from "./follow.ts";
import { buildQuery, type Flags, fetchAll, hiddenGaps } from "./query.ts";
import { printEntries, printJsonLines, reportRange, warnOfGaps } from "./show.ts";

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
    const print = json ? printJsonLines : printEntries;
    return follow(control, query, backlog, flags.csv ? csvPrinter(io) : (entries) => print(io, entries));
  }

  const found = await fetchAll(control, query, limit ?? (json || flags.csv ? undefined : SHOWN.inTable));
  const { entries } = found;
  if (json) format.printMessage(io, api.ListActivityResponseSchema, found);
  else if (flags.csv) csvPrinter(io)(entries);
  else if (entries.length > 0) printEntries(io, entries, true);
  else io.say("no activity matches. Reads and older entries are only in the audit log.");
  if (flags.since || flags.until || flags.csv || entries.length === 0) reportRange(io, query, found);
  warnOfGaps(io, await hiddenGaps(control, query));
}
