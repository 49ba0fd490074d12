// Calls with a route or an expansion that the catalog lacks. Only a wildcard allows them, and most are typos, so usage
// lists them apart from the suggested grants. The console bundles this file.
import type { GetUsageResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";

/** For one credential or role. Calls to further paths are counted together, under their grant. */
const MAX_UNRECOGNIZED_PATHS = 20;

export interface UnrecognizedCall {
  /** The wildcard that it needs. */
  grant: string;
  method: string;
  /** It has no comma, space or `|`. */
  path: string;
}

export interface UnrecognizedUse extends UnrecognizedCall {
  count: number;
  acceptedCount: number;
  lastUsedMs: number;
}

type Fields = Record<string, number>;

/** `n` is the count, `k` the count that Stripe accepted, and `t` the last time. Release 2 ignores a field with no space. */
const FIELD = /^([nkt])\?((.+?),.*)$/;

const callKeys = (fields: Fields): Set<string> =>
  new Set(Object.keys(fields).flatMap((field) => FIELD.exec(field)?.[2] ?? []));

export const hasUnrecognized = (fields: Fields): boolean => Object.keys(fields).some((field) => FIELD.test(field));

/** The usage fields for one call. */
export function unrecognizedFields(
  { grant, method, path }: UnrecognizedCall,
  wasAccepted: boolean,
  nowMs: number,
): Fields {
  const key = [grant, method, path].join();
  return { [`n?${key}`]: 1, [`t?${key}`]: nowMs, ...(wasAccepted && { [`k?${key}`]: 1 }) };
}

/** Adds `added` to `fields`, and returns that. The paths that are already in `stored` count toward the limit. */
export function mergeUnrecognized(fields: Fields, added: Fields, stored: Fields = fields): Fields {
  const listed = callKeys(stored);
  for (const [field, value] of Object.entries(added)) {
    const [, kind, key, grant] = FIELD.exec(field) ?? [];
    if (key && listed.size < MAX_UNRECOGNIZED_PATHS) listed.add(key);
    const target = key && !listed.has(key) ? `${kind}?${grant},,` : field;
    const before = fields[target] ?? 0;
    fields[target] = kind === "t" ? Math.max(before, value) : before + value;
  }
  return fields;
}

export function readUnrecognized(fields: Fields): UnrecognizedUse[] {
  const uses = [...callKeys(fields)].sort().map((key) => {
    const [grant = "", method = "", path = ""] = key.split(",");
    const [count = 0, acceptedCount = 0, lastUsedMs = 0] = ["n", "k", "t"].map((kind) => fields[`${kind}?${key}`]);
    return { grant, method, path, count, acceptedCount, lastUsedMs };
  });
  return uses.sort((a, b) => Number(a.path === "") - Number(b.path === ""));
}

export const UNRECOGNIZED_ADVICE =
  "These calls have an unknown route or expansion. Keep a wildcard only for those that Stripe accepted";

export const callInWords = ({ method, path }: UnrecognizedCall): string => (path ? `${method} ${path}` : "other paths");

/** What a permanent narrowing keeps: the suggestion, and the wildcards of unrecognized calls that worked. */
export function grantsInUse({ suggestedGrants, unrecognizedCalls }: GetUsageResponse): string[] {
  const accepted = unrecognizedCalls.filter(({ acceptedCount }) => acceptedCount > 0n);
  return [...new Set([...suggestedGrants, ...accepted.map(({ grant }) => grant)])];
}
