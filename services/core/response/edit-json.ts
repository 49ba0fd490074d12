/** Takes a member out of its object or list. */
export const DROP = Symbol("drop");

/** What to do with a value: undefined keeps it, a string replaces it with that JSON, and a scope descends into it. */
export type Edit<Scope> = undefined | string | typeof DROP | Scope;

/**
 * `key` is undefined for a list item and for the root. A hash or list is passed parsed, so the order of its keys does
 * not matter.
 */
export type Editor<Scope> = (scope: Scope, key: string | undefined, value: unknown) => Edit<Scope>;

interface Frame<Scope> {
  readonly scope: Scope;
  readonly parsed: Record<string | number, unknown>;
  /** How many items of a list have been read; -1 in a hash. */
  index: number;
  keptAny: boolean;
}

const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN_HASH = 0x7b;
const CLOSE_HASH = 0x7d;

const opens = (char: number): boolean => char === OPEN_HASH || char === OPEN_LIST;
const closes = (char: number): boolean => char === CLOSE_HASH || char === CLOSE_LIST;

// The text is known to be JSON, so these need not check it. Each returns the offset after what it skips.

function skipSpace(json: string, start: number): number {
  let at = start;
  while (at < json.length && json.charCodeAt(at) <= SPACE) at++;
  return at;
}

function skipString(json: string, start: number): number {
  for (let quote = json.indexOf('"', start + 1); ; quote = json.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (json.charCodeAt(quote - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
}

function skipValue(json: string, start: number): number {
  let at = start;
  let depth = 0;
  while (at < json.length) {
    const char = json.charCodeAt(at);
    if (depth === 0 && (char <= SPACE || char === COMMA || closes(char))) break;
    depth += opens(char) ? 1 : closes(char) ? -1 : 0;
    at = char === QUOTE ? skipString(json, at) : at + 1;
  }
  return at;
}

function scalarAt(json: string, start: number, end: number): unknown {
  if (json.charCodeAt(start) === QUOTE) {
    const text = json.slice(start + 1, end - 1);
    return text.includes("\\") ? JSON.parse(`"${text}"`) : text;
  }
  const first = json[start];
  return first === "n" ? null : first === "t" || first === "f" ? first === "t" : Number(json.slice(start, end));
}

/** Where a key is repeated, the parser has kept only the last value, which may be of another kind. */
function containerLike(parsed: unknown, isList: boolean): object {
  return typeof parsed === "object" && parsed !== null && Array.isArray(parsed) === isList ? parsed : isList ? [] : {};
}

/**
 * Edits JSON as text, so that everything else keeps its exact form, including numbers that a double cannot hold. It
 * reads the text twice, and does not recurse. Returns undefined if the text is not JSON.
 */
export function editJson<Scope extends object>(json: string, outer: Scope, editor: Editor<Scope>): string | undefined {
  let frame: Frame<Scope>;
  try {
    frame = { scope: outer, parsed: { 0: JSON.parse(json) }, index: 0, keptAny: false };
  } catch {
    return undefined;
  }
  const parents: Frame<Scope>[] = [];
  const pieces: string[] = [];
  let keptUntil = 0;
  const cut = (start: number, end: number, replacement: string): void => {
    pieces.push(json.slice(keptUntil, start), replacement);
    keptUntil = end;
  };

  for (let at = 0, start = skipSpace(json, 0); start < json.length; start = skipSpace(json, at)) {
    if (closes(json.charCodeAt(start))) {
      frame = parents.pop() as Frame<Scope>;
      at = start + 1;
      continue;
    }
    const previousEnd = at;
    const memberStart = json.charCodeAt(start) === COMMA ? skipSpace(json, start + 1) : start;
    const keyEnd = frame.index < 0 ? skipString(json, memberStart) : undefined;
    const key = keyEnd === undefined ? undefined : (scalarAt(json, memberStart, keyEnd) as string);
    const valueStart = keyEnd === undefined ? memberStart : skipSpace(json, skipSpace(json, keyEnd) + 1);
    const place = key ?? frame.index++;
    const first = json.charCodeAt(valueStart);
    const container = opens(first) ? containerLike(frame.parsed[place], first === OPEN_LIST) : undefined;
    at = container ? valueStart + 1 : skipValue(json, valueStart);

    const edit = editor(frame.scope, key, container ?? scalarAt(json, valueStart, at));
    frame.keptAny ||= edit !== DROP;
    if (container && typeof edit === "object") {
      parents.push(frame);
      const index = first === OPEN_LIST ? 0 : -1;
      frame = { scope: edit, parsed: container as Frame<Scope>["parsed"], index, keptAny: false };
      continue;
    }
    if (container) at = skipValue(json, valueStart);
    if (typeof edit === "string") cut(valueStart, at, edit);
    else if (edit === DROP) {
      // Remove one comma with the member: the one before it, or else the one after.
      const next = skipSpace(json, at);
      if (!frame.keptAny && json.charCodeAt(next) === COMMA) at = skipSpace(json, next + 1);
      cut(frame.keptAny ? previousEnd : memberStart, at, "");
    }
  }
  return pieces.length === 0 ? json : pieces.join("") + json.slice(keptUntil);
}
