// Turns filters into the ranges of the store to read, and a predicate for the entries in them.
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import type { ListActivityRequest } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import {
  ACTIVITY_ID,
  ACTIVITY_TYPES,
  type Activity,
  actorWord,
  asWord,
  CATEGORIES,
  type Category,
  entryEndMs,
  entryIdIn,
  entryStartMs,
  escapeBars,
  firstIdAt,
  timeMsInId,
} from "../../core/activity/entry.ts";
import { REFUSAL_GROUP_MS } from "../../core/activity/refusal-groups.ts";
import { parseGrants } from "../../core/catalog/grants.ts";
import { BUDGET_KINDS } from "../../core/catalog/money.ts";
import { OPERATIONS } from "../../core/catalog/operations.ts";
import { parseId } from "../../core/credential/id.ts";
import { CALLER_LEFT } from "../../core/refusal.ts";
import { PERSON_NAME } from "../../core/state/kinds/operator.ts";
import { didYouMean, holdsSecret, quote } from "../../core/text.ts";
import { UNKNOWN_OPERATION } from "../../core/usage/usage.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { checkId, sameName } from "../../core/validation/names.ts";
import { isHold } from "../../core/words/refusals.ts";
import { ALL_TIME, type Span } from "../../store/ports/activity.ts";
import { RPC_NAMES } from "../access.ts";
import type { Plane } from "../context.ts";
import { failedPrecondition } from "../inputs.ts";
import { NO_STOPS, stopsAbove } from "./stops.ts";

export type Filters = Partial<Omit<ListActivityRequest, "$typeName" | "pageSize" | "pageToken">>;

export interface Search {
  spans: [Category, Span][];
  matches(entry: Activity): boolean;
}

/** The range of a Timestamp. The binary encoding can carry more, but JSON cannot. */
export const EARLIEST_MS = Date.parse("0001-01-01T00:00:00Z");
const LATEST_MS = Date.parse("9999-12-31T23:59:59.999Z");

export function readTimeMs(field: string, time: Timestamp): number {
  const ms = timestampMs(time);
  if (time.nanos < 0 || time.nanos > 999_999_999 || ms < EARLIEST_MS || ms > LATEST_MS + 1)
    throw new FieldError(field, "must be a time between the years 1 and 9999.");
  return Math.min(ms, LATEST_MS);
}

function checkChoice(field: string, given: string, choices: readonly string[]): void {
  if (given !== "" && !choices.includes(given))
    throw new FieldError(field, `${quote(given)} is not one of ${choices.join(", ")}.`);
}

function checkWord(field: string, given: string): void {
  if ((asWord(given) !== given && !PERSON_NAME.test(given)) || holdsSecret(given))
    throw new FieldError(field, "must be a single id or name, and not a key, credential or client secret.");
}

/** An unknown name is an error, because an empty result would suggest that it never happened. */
function parseOperations(given: string): ReadonlySet<string> {
  const named = [UNKNOWN_OPERATION, ...RPC_NAMES].find((name) => sameName(name, given));
  if (named) return new Set([named]);
  if (!given.includes(":")) {
    const resources = OPERATIONS.map(({ resource }) => `${resource}:*`);
    throw new FieldError(
      "operation",
      `${quote(given)} is neither an operation such as 'refunds:create' nor an admin call.${didYouMean(given, RPC_NAMES) || didYouMean(`${given.toLowerCase()}:*`, resources)}`,
    );
  }
  const grants = parseGrants("operation", [given]);
  return new Set(OPERATIONS.filter((each) => grants.some((grant) => grant.names(each))).map(({ name }) => name));
}

export const hasId = (entry: Activity, id: string): boolean =>
  entry.objectIds.includes(id) ||
  entry.relatedIds.includes(id) ||
  [entry.account, entry.requestId, entry.credentialId, entry.approvalId, entry.subject].includes(id);

/** A hold, and an end at which Stripe got nothing, are stored as refusals. */
const isHeld = (entry: Activity): boolean =>
  entry.verdict === "refused" && (isHold(entry) || entry.type === "approval");

/** Stripe may have carried it out, and had not done so before. */
const mayHaveMoved = ({ verdict, replayed, status, reason }: Activity): boolean =>
  verdict === "allowed" &&
  !replayed &&
  reason !== "upstream_key_rejected" &&
  (reason !== "" || status < 400 || status >= CALLER_LEFT);

/** An amount of a kind that is not known may be large, so it is not left out. */
const hasMoney = ({ kinds, amount }: Activity, kind: string, minAmount: bigint): boolean =>
  kind
    ? kinds.some((each) => each.kind === kind && (each.amount === undefined || each.amount >= minAmount))
    : minAmount === 0n || Math.abs(amount ?? 0) >= minAmount;

function categoriesFor(type: string, verdict: string, isFiltered: boolean): Category[] {
  if (type === "gap") return ["gaps"];
  if (verdict !== "") return [verdict === "allowed" ? "changes" : "refusals"];
  return isFiltered || type !== "" ? ["changes", "refusals"] : [...CATEGORIES];
}

/** The time from which every entry of a category is still kept. */
export async function keptSinceMs({ store, retention }: Plane, category: Category, nowMs: number): Promise<number> {
  const dropped = await store.activity.newestDropped(category);
  return Math.max(0, nowMs - retention.retentionMs, ACTIVITY_ID.test(dropped) ? timeMsInId(dropped) + 1 : 0);
}

/**
 * Widens the range, because grouped refusals extend past their timestamp and a gap starts before its own. Retention is
 * applied here too, because pruning lags.
 */
function idRange({ retention, clock }: Plane, category: Category, startMs: number, endMs: number): Span {
  return {
    from: firstIdAt(
      Math.max(startMs - (category === "refusals" ? REFUSAL_GROUP_MS : 0), clock() - retention.retentionMs),
    ),
    before: category === "gaps" ? ALL_TIME.before : firstIdAt(endMs),
  };
}

export async function planSearch(plane: Plane, filters: Filters): Promise<Search> {
  if (plane.retention.limit === 0)
    throw failedPrecondition("Activity is not recorded, because the control plane runs with --activity-limit 0.");
  const { credentialId = "", role = "", tenant = "", actor = "", operation = "", verdict = "", type = "" } = filters;
  const { kind = "", minAmount = 0n } = filters;
  const objectId = filters.objectId?.trim() ?? "";
  checkWord("object_id", objectId);
  checkWord("actor", actor);
  if (credentialId) parseId("credential_id", credentialId);
  if (role) checkId("role", "role", role);
  if (tenant) checkId("tenant", "tenant", tenant);
  checkChoice("verdict", verdict, ["allowed", "refused", "held"]);
  checkChoice("type", type, ACTIVITY_TYPES);
  checkChoice("kind", kind, BUDGET_KINDS);
  const operations = operation ? parseOperations(operation) : undefined;
  const startMs = filters.startTime ? readTimeMs("start_time", filters.startTime) : Number.NEGATIVE_INFINITY;
  const endMs = filters.endTime ? readTimeMs("end_time", filters.endTime) : Number.POSITIVE_INFINITY;
  if (endMs < startMs) throw new FieldError("end_time", "is before the start.");

  const word = escapeBars(objectId) || credentialId || actorWord(actor) || role;
  const wanted = Object.entries({ role, tenant, type }).filter(([, value]) => value);
  const onlyMoved = kind !== "" && verdict === "";
  const isFiltered = Boolean(word || tenant || operation || kind || minAmount);
  const categories = categoriesFor(type, onlyMoved ? "allowed" : verdict, isFiltered);
  // The `Request-Id` of a refusal needs no index, and finds its entry even if that has Stripe's own id.
  const entryId = entryIdIn(objectId);
  const spanOf = (category: Category, word: string): [Category, Span] => [
    category,
    entryId ? { from: entryId, before: `${entryId}~` } : { word, ...idRange(plane, category, startMs, endMs) },
  ];
  const about = credentialId || (objectId.startsWith("cred_") ? objectId : "");
  const stops =
    about && type !== "request" && categories.includes("changes") ? await stopsAbove(plane, about) : NO_STOPS;
  return {
    spans: [...categories.map((each) => spanOf(each, word)), ...stops.words.map((each) => spanOf("changes", each))],
    matches: (entry) =>
      entryEndMs(entry) >= startMs &&
      entryStartMs(entry) < endMs &&
      (!actor || actorWord(entry.actor) === actorWord(actor)) &&
      (!verdict || (verdict === "held" ? isHeld(entry) : entry.verdict === verdict)) &&
      !(filters.excludeHeld && isHeld(entry)) &&
      wanted.every(([field, value]) => entry[field as keyof Activity] === value) &&
      (!credentialId || entry.credentialId === credentialId || stops.has(entry)) &&
      (!objectId || hasId(entry, objectId) || entry.id === entryId || (objectId === about && stops.has(entry))) &&
      (!operations || operations.has(entry.operation)) &&
      hasMoney(entry, kind, minAmount) &&
      (!onlyMoved || mayHaveMoved(entry)),
  };
}
