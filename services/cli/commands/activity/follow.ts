import { setTimeout as sleep } from "node:timers/promises";
import { type Timestamp, timestampFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import type { ActivityEntry } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { timeMsInId } from "../../../core/activity/entry.ts";
import { REFUSAL_GROUP_MS } from "../../../core/activity/refusal-groups.ts";
import { SECOND_MS } from "../../../core/time.ts";
import type { Control } from "../../command.ts";
import { fetchAll, hiddenGaps, type Query } from "./query.ts";
import { warnOfGaps } from "./show.ts";

const POLL_MS = SECOND_MS;
/** Processes write independently, so entries can arrive out of order. */
const LATE_MS = 10 * SECOND_MS;
/** After an outage, one process may send its backlog after another has sent much newer entries. */
const POLLS_TO_CATCH_UP = 5;

const isOutage = (error: unknown): error is ConnectError =>
  error instanceof ConnectError && (error.code === Code.Unavailable || error.cause !== undefined);

/** The time before which no more entries are expected. It uses the entries' times, since our clock may differ. */
async function settledMs({ activity }: Control): Promise<number> {
  const [newest] = (await activity.listActivity({ pageSize: 1 })).entries;
  return newest ? timestampMs(newest.time as Timestamp) - LATE_MS : 0;
}

/** Shows the last `backlog` entries, and then each new one, until stdout is closed. */
export async function follow(
  control: Control,
  query: Query,
  backlog: number,
  show: (entries: readonly ActivityEntry[]) => void,
): Promise<void> {
  const { io } = control;
  const earliestMs = query.startTime ? timestampMs(query.startTime) : 0;
  const starts = [await settledMs(control)];
  const latest = Number.isFinite(backlog)
    ? (await control.activity.listActivity({ ...query, pageSize: backlog })).entries
    : (await fetchAll(control, query)).entries;
  const oldestId = latest.length < backlog ? "" : (latest.at(-1)?.id ?? "");
  const earlierGaps = query.startTime ? await hiddenGaps(control, query) : [];
  show(latest.toReversed());
  warnOfGaps(io, earlierGaps);

  const seen = new Set([...latest, ...earlierGaps].map(({ id }) => id));
  let isCutOff = false;
  // Writing to a pipe whose reader has left ends the stream.
  while (io.stdout.writable) {
    await sleep(POLL_MS);
    const startMs = Math.max(earliestMs, starts[0] as number);
    const recent = { ...query, startTime: timestampFromMs(startMs) };
    try {
      const settled = await settledMs(control);
      const [{ entries }, gaps] = await Promise.all([fetchAll(control, recent), hiddenGaps(control, recent)]);
      show(entries.filter(({ id }) => !seen.has(id) && id > oldestId).reverse());
      warnOfGaps(
        io,
        gaps.filter(({ id }) => !seen.has(id)),
      );
      for (const { id } of [...entries, ...gaps]) seen.add(id);
      // A group of refusals matches again whenever it grows, so its id is remembered for longer.
      for (const id of seen) if (timeMsInId(id) < startMs - REFUSAL_GROUP_MS) seen.delete(id);
      // The start time never decreases, or entries that were dropped from `seen` would be shown again.
      if (starts.push(Math.max(settled, ...starts)) > POLLS_TO_CATCH_UP) starts.shift();
      isCutOff = false;
    } catch (error) {
      if (!isOutage(error)) throw error;
      if (!isCutOff) io.say(`waiting for the control plane: ${error.rawMessage || "connection refused"}`);
      isCutOff = true;
    }
  }
}
