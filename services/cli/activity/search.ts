import { setTimeout as sleep } from "node:timers/promises";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { type Timestamp, timestampFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import type { ActivityEntry, ListActivityRequestSchema } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { FieldError } from "../../core/field-error.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { Control } from "../command.ts";
import { credentialFrom } from "../input/credential.ts";
import { parseTimeMs, parseWhole } from "../input/values.ts";
import { say } from "../terminal.ts";
import { WrongCall } from "../wrong-call.ts";
import { csvPrinter } from "./csv.ts";
import { gapInWords, printEntries, printJsonLines } from "./show.ts";

type Valued = "credential" | "role" | "tenant" | "actor" | "operation" | "since" | "until" | "limit";
type Flags = Partial<Record<Valued, string> & Record<"refused" | "follow" | "csv", boolean>>;
type Query = MessageInitShape<typeof ListActivityRequestSchema> & { $typeName?: undefined };
type Printer = (entries: readonly ActivityEntry[]) => void;

const SHOWN = { inTable: 100, beforeFollowing: 10 };
const POLL_MS = SECOND_MS;
/** Each process writes on its own, so an entry can come after a later one. */
const LATE_MS = 15 * SECOND_MS;

async function queryOf(control: Control, objectId: string | undefined, flags: Flags): Promise<Query> {
  // An unset variable in a script must not turn a search into a list of everything.
  const [empty] = Object.entries({ object: objectId, ...flags }).find(([, value]) => value === "") ?? [];
  if (empty) throw new FieldError(empty === "object" ? empty : `--${empty}`, "is empty.");
  const { credential, role, tenant, actor, operation, refused } = flags;
  const time = (name: "since" | "until"): Timestamp | undefined =>
    flags[name] === undefined ? undefined : timestampFromMs(parseTimeMs(`--${name}`, flags[name], Date.now()));
  return {
    objectId,
    credentialId: credential && (await control.idOf(control, await credentialFrom(credential))),
    role,
    tenant,
    actor,
    operation,
    verdict: refused ? "refused" : "",
    startTime: time("since"),
    endTime: time("until"),
  };
}

const fetchAll = ({ activity, allPages }: Control, query: Query, limit?: number): Promise<ActivityEntry[]> =>
  allPages(
    (pageToken) => activity.listActivity({ ...query, pageSize: Math.min(limit ?? 1000, 1000), pageToken }),
    (page) => page.entries,
    limit,
  );

/** A gap matches no filter, and may hide just what was looked for. */
async function warnOfGaps({ activity }: Control, { startTime, endTime, ...filters }: Query): Promise<void> {
  if (!Object.values(filters).some(Boolean)) return;
  const [latest] = (await activity.listActivity({ type: "gap", startTime, endTime, pageSize: 1 })).entries;
  if (!latest) return;
  const at = new Date(timestampMs(latest.time as Timestamp)).toISOString();
  say(`warning: activity has gaps in this time, the last at ${at}: ${gapInWords(latest)}. See the audit log.`);
}

const isOutage = (error: unknown): error is ConnectError =>
  error instanceof ConnectError && (error.code === Code.Unavailable || error.cause !== undefined);

async function follow(control: Control, query: Query, backlog: number, show: Printer): Promise<void> {
  const msOf = ({ time }: ActivityEntry): number => timestampMs(time as Timestamp);
  const earliestMs = query.startTime ? timestampMs(query.startTime as Timestamp) : 0;
  const latest = Number.isFinite(backlog)
    ? (await control.activity.listActivity({ ...query, pageSize: backlog })).entries
    : await fetchAll(control, query);
  show(latest.toReversed());
  const oldestId = latest.at(-1)?.id ?? "";
  let seen = latest;
  let isCutOff = false;
  // Writing to a pipe whose reader has left ends the stream.
  while (process.stdout.writable) {
    await sleep(POLL_MS);
    const startTime = timestampFromMs(Math.max(earliestMs, seen[0] ? msOf(seen[0]) - LATE_MS : 0));
    try {
      const known = new Set(seen.map(({ id }) => id));
      seen = await fetchAll(control, { ...query, startTime });
      show(seen.filter(({ id }) => !known.has(id) && (id > oldestId || latest.length < backlog)).reverse());
      isCutOff = false;
    } catch (error) {
      if (!isOutage(error)) throw error;
      if (!isCutOff) say(`waiting for the control plane: ${error.rawMessage || "connection refused"}`);
      isCutOff = true;
    }
  }
}

export async function search(control: Control, objectId: string | undefined, flags: Flags): Promise<void> {
  const { api, format, json } = control;
  if (json && flags.csv) throw new WrongCall("give --json or --csv, not both.");
  if (flags.follow && flags.until) throw new WrongCall("--follow cannot go with --until.");
  const query = await queryOf(control, objectId, flags);
  const limit = flags.limit === undefined ? undefined : Number(parseWhole("--limit", flags.limit, 32));
  if (limit === 0) throw new FieldError("--limit", "must be at least 1.");
  if (flags.follow) {
    const backlog = limit ? Math.min(limit, 1000) : flags.since ? Number.POSITIVE_INFINITY : SHOWN.beforeFollowing;
    return follow(control, query, backlog, flags.csv ? csvPrinter() : json ? printJsonLines : printEntries);
  }

  const entries = await fetchAll(control, query, limit ?? (json || flags.csv ? undefined : SHOWN.inTable));
  if (json) format.printMessage(api.ListActivityResponseSchema, { entries });
  else if (flags.csv) csvPrinter()(entries);
  else if (entries.length > 0) printEntries(entries, true);
  else say("no activity matches. Reads are not kept here: see `stripe-proxy usage` and the audit log.");
  await warnOfGaps(control, query);
}
