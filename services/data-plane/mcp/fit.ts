// Makes an answer fit a model's context: only the fields that it asked for, and only whole items.
import { isObject, type StripeObject } from "../../core/objects/object.ts";

export const MAX_CHARS = 25_000;
/** Reserved for the note that explains a cut. */
const NOTE_CHARS = 1500;
const ROOM = MAX_CHARS - NOTE_CHARS;
const MAX_NAMES_LISTED = 12;
const PAGING = ["object", "has_more", "next_page", "next_page_url"];

type List = StripeObject & { data: unknown[] };

const jsonLength = (value: unknown): number => (JSON.stringify(value) ?? "").length;
const isList = (value: unknown): value is List => isObject(value) && Array.isArray(value.data);
const shortList = (names: readonly string[]): string[] =>
  names.slice(0, MAX_NAMES_LISTED).map((name) => name.slice(0, 40));

/** Whether a path at a list leaves out the list's `data`. An event has a `data` of its own. */
function startsInItems(list: List, [key = "", next]: readonly string[]): boolean {
  const has = (value: unknown, name: string): boolean => isObject(value) && Object.hasOwn(value, name);
  if (key !== "data") return !has(list, key) || list.data.some((item) => has(item, key));
  return list.data.some((item) => has(item, key) && (next === undefined || has((item as StripeObject).data, next)));
}

/** A path goes through a list to each item, with `data` or without. `used` gets the paths that led to something. */
function pick(value: unknown, paths: readonly string[][], at: number, used: Set<string[]>): unknown {
  const ended = paths.filter((path) => path.length === at);
  if (ended.length > 0 || value === null) for (const path of paths) used.add(path);
  if (ended.length > 0 || !isObject(value)) return value;
  if (Array.isArray(value)) return value.map((item) => pick(item, paths, at, used));
  if (isList(value)) for (const path of paths) if (startsInItems(value, path.slice(at))) path.splice(at, 0, "data");
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, child]) => {
      const through = paths.filter((path) => path[at] === key);
      if (through.length > 0) return [[key, pick(child, through, at + 1, used)]];
      return isList(value) && PAGING.includes(key) ? [[key, child]] : [];
    }),
  );
}

function withFields(answer: StripeObject, fields: readonly string[]): StripeObject {
  if (fields.length === 0 || (isList(answer) && answer.data.length === 0)) return answer;
  const paths = fields.map((field) => field.split(/[.[\]]+/).filter((key) => !/^(\*|\d*)$/.test(key)));
  const used = new Set<string[]>();
  const picked = pick(answer, paths, 0, used) as StripeObject;
  const missing = fields.filter((_, at) => !used.has(paths[at] as string[]));
  return missing.length > 0 ? { ...picked, fields_not_found: shortList(missing) } : picked;
}

/** Omits an object's largest fields until it fits, and lists them in `omitted_fields`. */
export function shrink(value: unknown, room = ROOM): unknown {
  let size = jsonLength(value);
  if (size <= room) return value;
  const members = Object.entries(isObject(value) ? value : {}).map(([key, child]) => ({
    key,
    child,
    size: jsonLength([key, child]) - 1,
  }));
  const omitted = new Set<string>();
  for (const member of members.toSorted((a, b) => b.size - a.size)) {
    if (size <= room) break;
    omitted.add(member.key);
    size -= member.size;
  }
  return {
    ...Object.fromEntries(members.filter(({ key }) => !omitted.has(key)).map(({ key, child }) => [key, child])),
    omitted_fields: shortList([...omitted]),
    note: "Those fields were too large. Read parts of them with `fields`, or list them by their own route.",
  };
}

export interface FittedResult {
  value: unknown;
  /** For a list that only Stripe's own token can continue: the `limit` under which that token is right. */
  betterLimit?: number;
}

/** `backwards`: it was asked for with `ending_before`, so the items next to that cursor are at its end. */
export function fit(answer: StripeObject, fields: readonly string[], backwards: boolean): FittedResult {
  const picked = withFields(answer, fields);
  if (jsonLength(picked) <= MAX_CHARS) return { value: picked };
  if (!isList(picked) || !isList(answer)) return { value: shrink(picked) };

  const { data, next_page: _page, next_page_url: _url, ...rest } = picked;
  const items = backwards ? data.toReversed() : data;
  const room = ROOM - jsonLength(rest);
  let count = 0;
  for (let size = 0; count < items.length; count++) {
    size += jsonLength(items[count]) + 1;
    if (size > room) break;
  }
  const kept = count > 0 ? items.slice(0, count) : [shrink(items[0], room - NOTE_CHARS / 2)];
  if (room < NOTE_CHARS) return { value: shrink(picked) };
  if (kept.length === items.length) return { value: { ...picked, data: kept } };

  const last = answer.data.at(backwards ? -kept.length : kept.length - 1);
  const cursor = answer.object === "list" && isObject(last) && typeof last.id === "string" ? last.id : undefined;
  const value = {
    ...rest,
    data: backwards ? kept.toReversed() : kept,
    has_more: true,
    next_parameters: cursor ? { [backwards ? "ending_before" : "starting_after"]: cursor } : { limit: kept.length },
    note: `Cut after ${kept.length} of ${items.length} items. Repeat the call with \`next_parameters\` added${cursor ? "" : ", which gives these items with the token for the next page"}. With \`fields\`, more fit.`,
  };
  return { value, betterLimit: cursor ? undefined : kept.length };
}
