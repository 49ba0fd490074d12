import { OPERATIONS } from "../catalog/operations.ts";
import { malformed, Refusal } from "../refusal.ts";
import { atOnce, STEP_ITEMS, type Steps } from "../steps.ts";
import { quote } from "../text.ts";
import {
  isExpansion,
  isOverride,
  nameFromText,
  type Parameter,
  type ParameterList,
  type ParameterName,
} from "./parameters.ts";

/** Every top-level parameter of any operation. */
const PARAMETER_NAMES: ReadonlySet<string> = new Set(OPERATIONS.flatMap(({ parameters }) => [...parameters]));

const MAX_CACHED_NAMES = 4096;
const MAX_CACHED_CHARS = 128;

/** Programs send the same few names again and again, and reading a name costs more than reading its value. */
const nameCache = new Map<string, ParameterName>();

export function percentDecode(text: string): string | undefined {
  if (!text.includes("%")) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}

const formDecode = (text: string): string | undefined =>
  percentDecode(text.includes("+") ? text.replaceAll("+", " ") : text);
const badEscape = (name: string): Refusal =>
  malformed(`The parameter ${quote(name)} is not percent-encoded UTF-8. Write % as %25.`);

function readName(encoded: string): ParameterName | Refusal {
  const cached = nameCache.get(encoded);
  if (cached) return cached;
  // A copy, because a slice would keep the whole body in memory.
  const copy = Buffer.from(encoded).toString();
  const text = formDecode(copy);
  const name = text === undefined ? badEscape(copy) : nameFromText(text);
  if (name instanceof Refusal || copy.length > MAX_CACHED_CHARS) return name;
  if (nameCache.size >= MAX_CACHED_NAMES) nameCache.clear();
  nameCache.set(copy, name);
  return name;
}

/** Decodes its value on first use, because most values are never read. */
class FormParameter implements Parameter {
  #value: string | undefined;

  constructor(
    readonly name: ParameterName,
    private readonly encoded: string,
  ) {}

  get value(): string {
    this.#value ??= formDecode(this.encoded) as string;
    return this.#value;
  }
}

/** Some parsers split at `;` as at `&`. That matters only if the name of a parameter follows. */
function startsWithName(piece: string): boolean {
  const ascii = piece.replace(/%([0-7][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  const root = /^[ [\]]*(\w+)($|[=[\]])/.exec(ascii)?.[1];
  return root !== undefined && (PARAMETER_NAMES.has(root) || isOverride(root) || isExpansion({ root }));
}

function readPair(pair: string, wellEncoded: boolean): Parameter | Refusal {
  const equals = pair.indexOf("=");
  const name = readName(equals < 0 ? pair : pair.slice(0, equals));
  if (name instanceof Refusal) return name;
  const encoded = equals < 0 ? "" : pair.slice(equals + 1);
  return wellEncoded || percentDecode(encoded) !== undefined ? new FormParameter(name, encoded) : badEscape(name.full);
}

/** Reads a query string or a form body. */
export function* readFormInSteps(text: string, into: ParameterList, repeatable = false): Steps<Refusal | undefined> {
  let items = 0;
  // Up to the `=`, since nothing after that is part of a name.
  for (const [, piece = ""] of text.includes(";") ? text.matchAll(/;([^;&=]*)/g) : []) {
    if (startsWithName(piece))
      return malformed("A `;` before a parameter's name can be read as a separator. Write it as %3B.");
    if (++items % STEP_ITEMS === 0) yield;
  }
  const wellEncoded = percentDecode(text) !== undefined;
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf("&", start);
    if (end < 0) end = text.length;
    if (end === start) continue;
    const parameter = readPair(text.slice(start, end), wellEncoded);
    const refusal = parameter instanceof Refusal ? parameter : into.add(parameter, repeatable);
    if (refusal) return refusal;
    if (++items % STEP_ITEMS === 0) yield;
  }
  return undefined;
}

export const readForm = (text: string, into: ParameterList, repeatable = false): Refusal | undefined =>
  text === "" ? undefined : atOnce(readFormInSteps(text, into, repeatable));
