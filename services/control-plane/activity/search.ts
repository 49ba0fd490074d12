// From filters to the part of the store that must be read, and the test that each entry there must pass.
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import type { ListActivityRequest } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { type Activity, asWord, firstIdAt, SHELVES, type Shelf } from "../../core/activity/entry.ts";
import { parseGrants } from "../../core/catalog/grants.ts";
import { OPERATIONS } from "../../core/catalog/operations.ts";
import { parseId } from "../../core/credential/id.ts";
import { FieldError } from "../../core/field-error.ts";
import { checkId } from "../../core/names.ts";
import { didYouMean, quote, withoutSecrets } from "../../core/text.ts";
import { UNKNOWN_OPERATION } from "../../core/usage/usage.ts";
import { ALL_TIME, type Span } from "../../store/activity.ts";
import { RPC_NAMES } from "../access.ts";
import type { Plane } from "../context.ts";

export type Filters = Partial<Omit<ListActivityRequest, "$typeName" | "pageSize" | "pageToken">>;

export interface Search {
  shelves: Shelf[];
  span: Span;
  matches(entry: Activity): boolean;
}

function checkChoice(field: string, given: string, choices: readonly string[]): void {
  if (given !== "" && !choices.includes(given))
    throw new FieldError(field, `${quote(given)} is not one of ${choices.join(", ")}.`);
}

function checkWord(field: string, given: string): void {
  if (asWord(given) !== given || withoutSecrets(given) !== given || given.includes("_secret_"))
    throw new FieldError(field, "give one id or name, as entries show it, and no key, credential or client secret.");
}

/** A mistyped one is an error, since an empty answer would read as "it never happened". */
function operationsOf(given: string): ReadonlySet<string> {
  if (given === UNKNOWN_OPERATION || RPC_NAMES.includes(given)) return new Set([given]);
  if (!given.includes(":"))
    throw new FieldError(
      "operation",
      `${quote(given)} is neither an operation such as 'refunds:create' nor an RPC.${didYouMean(given, RPC_NAMES)}`,
    );
  const grants = parseGrants("operation", [given]);
  return new Set(OPERATIONS.filter((each) => grants.some((grant) => grant.names(each))).map(({ name }) => name));
}

const hasId = (entry: Activity, id: string): boolean =>
  entry.objectIds.includes(id) ||
  entry.relatedIds.includes(id) ||
  [entry.account, entry.requestId, entry.credentialId, entry.approvalId, entry.subject].includes(id);

function shelvesFor(type: string, verdict: string, isFiltered: boolean): Shelf[] {
  if (type === "gap") return ["gaps"];
  if (verdict !== "") return [verdict === "refused" ? "refusals" : "changes"];
  return isFiltered || type !== "" ? ["changes", "refusals"] : [...SHELVES];
}

/** Pruning lags, so what is past its retention is left out here. */
function spanOf({ retention, clock }: Plane, start: Timestamp | undefined, end: Timestamp | undefined): Span {
  if (start && end && timestampMs(end) < timestampMs(start))
    throw new FieldError("end_time", "is before `start_time`.");
  return {
    from: firstIdAt(Math.max(start ? timestampMs(start) : 0, clock() - retention.retentionMs)),
    before: end ? firstIdAt(timestampMs(end)) : ALL_TIME.before,
  };
}

export function searchOf(plane: Plane, filters: Filters): Search {
  const { credentialId = "", role = "", tenant = "", actor = "", operation = "", verdict = "", type = "" } = filters;
  const objectId = filters.objectId?.trim() ?? "";
  checkWord("object_id", objectId);
  checkWord("actor", actor);
  if (credentialId) parseId("credential_id", credentialId);
  if (role) checkId("role", "role", role);
  if (tenant) checkId("tenant", "tenant", tenant);
  checkChoice("verdict", verdict, ["allowed", "refused"]);
  checkChoice("type", type, ["request", "admin", "gap"]);
  const operations = operation ? operationsOf(operation) : undefined;

  const word = objectId || credentialId || actor || role;
  const wanted = Object.entries({ credentialId, role, tenant, actor, verdict, type }).filter(([, value]) => value);
  return {
    shelves: shelvesFor(type, verdict, Boolean(word || tenant || operation)),
    span: { word, ...spanOf(plane, filters.startTime, filters.endTime) },
    matches: (entry) =>
      wanted.every(([field, value]) => entry[field as keyof Activity] === value) &&
      (!objectId || hasId(entry, objectId)) &&
      (!operations || operations.has(entry.operation)),
  };
}
