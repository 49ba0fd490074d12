import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ActivityEntry, ListActivityResponse } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { findTypedId } from "../../../core/activity/typed-id.ts";
import { LIMITS } from "../../../core/limits.ts";
import { withoutSecrets } from "../../../core/text.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import type { Searched } from "../../../core/words/search.ts";
import type { Control } from "../../command.ts";
import { credentialFrom } from "../../input/credential.ts";
import { MINOR_UNITS, parseTimeMs, parseWhole } from "../../input/values.ts";
import { UsageError } from "../../usage-error.ts";

type Valued =
  "credential" | "role" | "tenant" | "actor" | "operation" | "kind" | "minAmount" | "since" | "until" | "limit";
export type Flags = Partial<Record<Valued, string> & Record<"refused" | "held" | "follow" | "csv", boolean>>;
export type Query = Searched;

/** A credential stands for its id. */
const readObject = async (control: Control, typed: string): Promise<string> =>
  withoutSecrets(typed) === typed ? findTypedId(typed) : control.resolveId(control, typed.trim());

export async function buildQuery(control: Control, objectId: string | undefined, flags: Flags): Promise<Query> {
  // An unset variable in a script must not turn a search into a list of everything.
  const [empty] = Object.entries({ object: objectId, ...flags }).find(([, value]) => value === "") ?? [];
  if (empty)
    throw new FieldError(
      empty === "object" ? empty : `--${empty.replace("minAmount", "min-amount")}`,
      "is empty. Give it a value, or leave it out.",
    );
  const { credential, role, tenant, actor, operation, kind, minAmount, refused, held, since, until } = flags;
  if (refused && held) throw new UsageError("give --refused or --held, not both.");
  const nowMs = Date.now();
  const startMs = since === undefined ? undefined : parseTimeMs("--since", since, nowMs);
  const endMs = until === undefined ? undefined : parseTimeMs("--until", until, nowMs);
  if (startMs !== undefined && endMs !== undefined && endMs < startMs)
    throw new FieldError("--until", "is before --since.");
  return {
    objectId: objectId && (await readObject(control, objectId)),
    credentialId: credential && (await control.resolveId(control, await credentialFrom(control.io, credential))),
    role,
    tenant,
    actor,
    operation,
    kind,
    minAmount: minAmount === undefined ? undefined : parseWhole("--min-amount", minAmount, 64, MINOR_UNITS),
    verdict: refused ? "refused" : held ? "held" : "",
    startTime: startMs === undefined ? undefined : timestampFromMs(startMs),
    endTime: endMs === undefined ? undefined : timestampFromMs(endMs),
  };
}

export type Found = Pick<ListActivityResponse, "entries" | "notes" | "keptSinceTime" | "refusalsKeptSinceTime">;

/** Joins all pages, up to a limit. */
export async function fetchAll({ io, activity, allPages }: Control, query: Query, limit?: number): Promise<Found> {
  const pageSize = Math.min(limit ?? Infinity, LIMITS.pageSize);
  let last: Found | undefined;
  async function fetchPage(pageToken: string): Promise<ListActivityResponse> {
    const page = await activity.listActivity({ ...query, pageSize, pageToken });
    last = page;
    return page;
  }
  const entries = await allPages(io, fetchPage, (page) => page.entries, limit);
  return {
    entries,
    notes: last?.notes ?? [],
    keptSinceTime: last?.keptSinceTime,
    refusalsKeptSinceTime: last?.refusalsKeptSinceTime,
  };
}

/** The gaps that a filtered search leaves out, newest first. They may cover entries that would have matched. */
export async function hiddenGaps(
  control: Control,
  { startTime, endTime, ...filters }: Query,
): Promise<ActivityEntry[]> {
  if (!Object.values(filters).some(Boolean)) return [];
  return (await fetchAll(control, { type: "gap", startTime, endTime })).entries;
}
