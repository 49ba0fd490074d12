// An entry is stored as one line of fields with tabs between, which sorts by time. Format 1 is:
//
//   id, format, count, | the fields whose words are indexed |, the other fields, the credential's name in JSON
//
// A release may add fields before the name: release 2 has none from the shadow's reason on. Free text is in JSON.
import { cutShort, withoutSecrets } from "../text.ts";
import { isStop, stopWord } from "./stops.ts";

export const ACTIVITY_TYPES = ["request", "admin", "approval", "gap"] as const;

/** How much of one kind of budget a write counts as. */
export interface KindAmount {
  kind: string;
  amount: number | undefined;
}

export interface Activity {
  id: string;
  type: (typeof ACTIVITY_TYPES)[number];
  verdict: "allowed" | "refused" | "";
  count: number;
  actor: string;
  credentialId: string;
  role: string;
  account: string;
  requestId: string;
  approvalId: string;
  subject: string;
  objectIds: readonly string[];
  relatedIds: readonly string[];
  /** The refusals may have been about objects that are in neither list. */
  idsIncomplete: boolean;
  operation: string;
  reason: string;
  status: number;
  tenant: string;
  amount: number | undefined;
  currency: string;
  /** True if the request created the last object in `objectIds`. */
  created: boolean;
  replayed: boolean;
  /** For grouped refusals, the time from the first to the last. For a gap, how long before its timestamp it began. */
  spanMs: number;
  shadowReason: string;
  clientIp: string;
  kinds: readonly KindAmount[];
  detail: string;
  changes: readonly string[];
  approvedBy: readonly string[];
}

export interface NamedActivity extends Activity {
  credentialName: string;
}

export const BLANK: Readonly<Activity> = {
  id: "",
  type: "request",
  verdict: "",
  count: 1,
  actor: "",
  credentialId: "",
  role: "",
  account: "",
  requestId: "",
  approvalId: "",
  subject: "",
  objectIds: [],
  relatedIds: [],
  idsIncomplete: false,
  operation: "",
  reason: "",
  status: 0,
  tenant: "",
  amount: undefined,
  currency: "",
  created: false,
  replayed: false,
  spanMs: 0,
  shadowReason: "",
  clientIp: "",
  kinds: [],
  detail: "",
  changes: [],
  approvedBy: [],
};

/** The lists that entries are stored in. Each has its own limit, so that a flood of refusals cannot push out changes. */
export const CATEGORIES = ["changes", "refusals", "gaps"] as const;
export type Category = (typeof CATEGORIES)[number];

export const categorize = ({ type, verdict }: Activity): Category =>
  type === "gap" ? "gaps" : verdict === "refused" ? "refusals" : "changes";

const FORMAT = "1";
const FIELDS = 24;
const CHARS = { time: 9, writer: 5, number: 4 };
export const ID_CHARS = CHARS.time + CHARS.writer + CHARS.number;
export const ACTIVITY_ID = new RegExp(`^[0-9a-z]{${ID_CHARS}}$`);
export const WRITER_NUMBERS = 36 ** CHARS.writer;

const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz";

/** `toString(36)` is several times slower for a time. */
function digits(value: number, chars: number): string {
  let text = "";
  for (let rest = value; text.length < chars; rest = Math.floor(rest / 36)) text = DIGITS[rest % 36] + text;
  return text;
}

/** Sorts before the id of every entry at this time or later. */
export const firstIdAt = (timeMs: number): string =>
  digits(Math.min(Math.max(0, Math.floor(timeMs)), 36 ** CHARS.time - 1), CHARS.time);

export const activityId = (timeMs: number, writer: number, number: number): string =>
  firstIdAt(timeMs) + digits(writer, CHARS.writer) + digits(number, CHARS.number);

/** The `Request-Id` of a refusal has the id of the entry that counts it. Stripe's start with `req_`. */
const OWN_REQUEST = "proxy_";
export const ownRequestId = (entryId: string): string => OWN_REQUEST + entryId;
export const entryIdIn = (requestId: string): string | undefined =>
  requestId.startsWith(OWN_REQUEST) && ACTIVITY_ID.test(requestId.slice(OWN_REQUEST.length))
    ? requestId.slice(OWN_REQUEST.length)
    : undefined;

export const timeMsInId = (id: string): number => Number.parseInt(id.slice(0, CHARS.time), 36);
export const entryStartMs = ({ id, type, spanMs }: Activity): number => timeMsInId(id) - (type === "gap" ? spanMs : 0);
export const entryEndMs = ({ id, type, spanMs }: Activity): number => timeMsInId(id) + (type === "gap" ? 0 : spanMs);
export const lineId = (line: string): string => line.slice(0, ID_CHARS);
export const lineCount = (line: string): number => Number(line.split("\t", 3)[2]);

/** The words that a line is indexed by. The Redis store has the same logic in Lua. */
export const indexedWords = (line: string): string[] => line.split("|", 2)[1]?.match(/\S+/g) ?? [];

/** The word of entries with `idsIncomplete`, which a search for any object must allow for. */
export const INCOMPLETE_WORD = "ids:incomplete";

/** Makes unvalidated text safe to store as one indexed word. */
export const asWord = (text: string): string => text.slice(0, 128).replace(/[^\w.:@+/-]/g, "_");

/** A name from an identity provider may have a bar, which would end the indexed fields. No name has a `%`. */
export const escapeBars = (name: string): string => name.replaceAll("|", "%7c");
const unescapeBars = (word: string): string => word.replaceAll("%7c", "|");

/** There is room for an operator's reason, and for whose it is. */
const MAX_DETAIL_CHARS = 700;

export function asDetail(text: string): string {
  const safe = withoutSecrets(text);
  return cutShort(safe, MAX_DETAIL_CHARS);
}

/** Operators' names are case-insensitive, and credential ids are not. */
export const actorWord = (actor: string): string =>
  actor.startsWith("cred_") ? actor : escapeBars(actor.toLowerCase());

/** The indexed form of the actor, followed by its original spelling if that differs. */
function actorField({ actor, credentialId }: Activity): string {
  if (actor === credentialId) return "";
  return actorWord(actor) === actor ? actor : `${actorWord(actor)} ${escapeBars(actor)}`;
}

type Texts = Pick<Activity, "detail" | "changes" | "approvedBy">;

const textsField = ({ detail, changes, approvedBy }: Texts): string =>
  detail || changes.length > 0 || approvedBy.length > 0 ? JSON.stringify([detail, changes, approvedBy]) : "";

const kindWord = ({ kind, amount }: KindAmount): string => (amount === undefined ? kind : `${kind}=${amount}`);

/**
 * Formats every field but the credential's name, which needs a look-up. The result is a new string, so it does not keep
 * a request's body in memory through a slice.
 */
export function formatUnnamed(entry: Activity): string {
  return [
    entry.id,
    FORMAT,
    entry.count,
    "|",
    actorField(entry),
    entry.credentialId,
    entry.role,
    entry.account,
    entry.requestId,
    entry.approvalId,
    escapeBars(entry.subject),
    entry.objectIds.join(" "),
    entry.relatedIds.join(" "),
    isStop(entry) ? `${stopWord(entry)} |` : entry.idsIncomplete ? `${INCOMPLETE_WORD} |` : "|",
    entry.type,
    entry.verdict,
    entry.operation,
    entry.reason,
    entry.status,
    entry.tenant,
    entry.amount === undefined ? "" : `${entry.amount} ${entry.currency}`,
    (entry.created ? "c" : "") + (entry.replayed ? "r" : ""),
    entry.spanMs || "",
    entry.shadowReason,
    entry.clientIp,
    entry.kinds.map(kindWord).join(" "),
    textsField(entry),
  ].join("\t");
}

export const withName = (unnamed: string, name: string): string => `${unnamed}\t${JSON.stringify(name)}`;

const SPAN = /^\d{0,13}$/;
const splitWords = (field: string): string[] => (field === "" ? [] : field.split(" "));
const isUint32 = (value: number): boolean => value >>> 0 === value;

function parseName(field: string): string | undefined {
  try {
    return String(JSON.parse(field));
  } catch {
    return undefined;
  }
}

function parseTexts(field: string): Texts | undefined {
  try {
    const [detail = "", changes = [], approvedBy = []] = field ? JSON.parse(field) : [];
    return { detail: String(detail), changes: changes.map(String), approvedBy: approvedBy.map(String) };
  } catch {
    return undefined;
  }
}

function parseKind(word: string): KindAmount {
  const [kind = "", amount] = word.split("=");
  return { kind, amount: amount === undefined ? undefined : Number(amount) };
}

/** Returns undefined if the line is damaged or has a later format. */
export function parseActivity(line: string): NamedActivity | undefined {
  const fields = line.split("\t");
  if (fields.length < FIELDS || fields[1] !== FORMAT) return undefined;
  const credentialName = parseName(fields.pop() as string);
  const at = (index: number): string => fields[index] ?? "";
  const texts = parseTexts(at(26));
  if (credentialName === undefined || !texts) return undefined;
  const [amount, currency = ""] = splitWords(at(20));
  const entry: NamedActivity = {
    id: at(0),
    count: Number(at(2)),
    actor: unescapeBars(splitWords(at(4)).at(-1) ?? at(5)),
    credentialId: at(5),
    role: at(6),
    account: at(7),
    requestId: at(8),
    approvalId: at(9),
    subject: unescapeBars(at(10)),
    objectIds: splitWords(at(11)),
    relatedIds: splitWords(at(12)),
    idsIncomplete: at(13).startsWith(INCOMPLETE_WORD),
    type: at(14) as Activity["type"],
    verdict: at(15) as Activity["verdict"],
    operation: at(16),
    reason: at(17),
    status: Number(at(18)),
    tenant: at(19),
    amount: amount === undefined ? undefined : Number(amount),
    currency,
    created: at(21).includes("c"),
    replayed: at(21).includes("r"),
    spanMs: Number(at(22)),
    shadowReason: at(23),
    clientIp: at(24),
    kinds: splitWords(at(25)).map(parseKind),
    ...texts,
    credentialName,
  };
  const isValid =
    ACTIVITY_ID.test(entry.id) &&
    isUint32(entry.count) &&
    isUint32(entry.status) &&
    [entry, ...entry.kinds].every(({ amount = 0 }) => Number.isSafeInteger(amount)) &&
    SPAN.test(at(22));
  return isValid ? entry : undefined;
}
