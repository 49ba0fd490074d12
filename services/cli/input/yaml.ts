import { type ErrorCode, isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseAllDocuments } from "yaml";
import { FieldError } from "../../core/validation/field-error.ts";
import { refuseStrayFence } from "./pasted.ts";
import { repairYaml } from "./repair-yaml.ts";
import { asList, type Pair, readPairs, type Tree } from "./tree.ts";

/** With aliases expanded. It is more than the largest set of roles has. */
const MAX_VALUES = 3_000_000;

const QUOTE_STARS = 'a value that starts with * needs quotes, as in "*:read".';

const INDENTATION = "Check the indentation of this line and the one before it";
const CAUSES: Partial<Record<ErrorCode, string>> = {
  BAD_INDENT: `${INDENTATION}, and that every [ and { is closed`,
  BAD_SCALAR_START: "Put a value that starts with a symbol in quotes",
  BLOCK_AS_IMPLICIT_KEY: "Check the indentation of the next line, and put a value that contains `: ` in quotes",
  BLOCK_IN_FLOW: "A comma may be missing, or a value inside [ ] or { } may need quotes",
  MISSING_CHAR: "A closing quote or bracket, a comma, or the `: ` after a key is missing",
  MULTILINE_IMPLICIT_KEY:
    "Each line must be `key: value`, with a space after the colon, or a comment that starts with #",
  MULTIPLE_DOCS: "The file has a second document after `---`. Keep one document in each file",
  TAB_AS_INDENT: "It is indented with a tab. Indent with spaces",
};

const isPlain = (node: ParsedNode, shape: RegExp): boolean =>
  isScalar(node) && node.type === "PLAIN" && shape.test(node.source);

const invalid = (code: ErrorCode): string =>
  `this is not valid YAML or JSON. ${CAUSES[code] ?? `${INDENTATION}, and its quotes, commas and brackets`}.`;

/** `<<` adds the keys of other maps that this one lacks. Earlier maps win. */
function withMerges(own: Pair[], merges: Pair[]): Pair[] {
  const keys = new Set(own.map(({ key }) => key));
  for (const other of merges.flatMap(({ value }) => asList(value))) {
    const added = readPairs(other, "what `<<` merges").filter(({ key }) => !keys.has(key));
    for (const pair of added) keys.add(pair.key);
    own.push(...added);
  }
  return own;
}

/** YAML reads `[1,000, 2,500]` as four numbers. `[1,2,3]` and `[100,200]` can only be lists, and pass. */
function hasGroupedDigits(list: string): boolean {
  if (/["':]/.test(list) || !/[[\s,][-\p{Sc}]?\d{1,3},\d{2,3}(\.\d+)?[\s,\]]/u.test(list)) return false;
  return /,\s+\S*\d|,0\d|^\[\s*\D?\d\d?(,\d{3})+(\.\d+)?\s*\]$/.test(list);
}

/** The one document that has content. A file may also have empty ones, as after a final `---`. */
function parseContents(name: string, text: string, lineCounter: LineCounter): ParsedNode | undefined {
  const documents = parseAllDocuments(text, {
    schema: "failsafe",
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const [first, second] = documents.filter(({ contents }) => contents && !isPlain(contents, /^$/));
  const [problem] = [
    ...documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]),
    ...(second ? [{ code: "MULTIPLE_DOCS" as const, pos: second.range }] : []),
  ];
  if (problem || !isMap(first?.contents)) refuseStrayFence(name, text);
  if (!problem) return first?.contents ?? undefined;
  const where = `${name}, line ${lineCounter.linePos(problem.pos[0]).line}`;
  throw new FieldError(where, problem.code === "BAD_ALIAS" ? QUOTE_STARS : invalid(problem.code));
}

/**
 * Reads YAML, and so JSON too. The library's messages quote the file, which may hold secrets, so none is shown.
 * Without `repair`, pasted text is read as it stands.
 */
export function parseTree(name: string, given: string, { repair = true } = {}): Tree {
  const text = repair ? repairYaml(given) : given;
  const lineCounter = new LineCounter();
  const contents = parseContents(name, text, lineCounter);
  const at = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  // A program wrote it, so each comma separates two items.
  const isMinified = /^\{"[^"]*":\S/.test(text);

  // An anchor is registered only after its node ends, so a node cannot contain itself.
  const anchors = new Map<string, { tree: Tree; size: number }>();
  let values = 0;

  function toTree(node: ParsedNode | null, fallback: string): Tree {
    const [where, before] = [node ? at(node.range[0]) : fallback, values];
    const read = isAlias(node) ? anchors.get(node.source) : { tree: convertNode(node, where), size: 1 };
    if (!read) throw new FieldError(where, `${QUOTE_STARS} An alias needs its anchor earlier in the same file.`);
    values += read.size;
    if (values > MAX_VALUES) throw new FieldError(where, "the file is too large once its aliases are expanded.");
    if (node?.anchor) anchors.set(node.anchor, { tree: read.tree, size: values - before });
    return read.tree;
  }

  function convertNode(node: ParsedNode | null, where: string): Tree {
    if (isSeq(node)) {
      if (node.flow && !isMinified && hasGroupedDigits(text.slice(node.range[0], node.range[1])))
        throw new FieldError(
          where,
          "a comma between digits could separate two numbers or be part of one. Write [1000, 2500], with a space after each comma.",
        );
      // A list in a list, as an alias makes it, stands for its items.
      return { where, items: node.items.flatMap((item) => asList(toTree(item, where))) };
    }
    if (!isMap(node))
      return {
        where,
        text: isScalar(node) && !isPlain(node, /^(null|~)$/i) ? String(node.value) : "",
        quoted: isScalar(node) && node.type !== "PLAIN",
      };
    const [own, merges]: [Pair[], Pair[]] = [[], []];
    let amountStart: number | undefined;
    for (const { key, value } of node.items) {
      // Within braces, YAML reads `max_total: 50,000` as 50 and a key `000`.
      const last = own.at(-1);
      if (last && amountStart !== undefined && !value && isPlain(key, /^\d/)) {
        last.value = { where: last.where, text: text.slice(amountStart, key.range[1]) };
        continue;
      }
      amountStart = value && isPlain(value, /\d$/) ? value.range[0] : undefined;
      const name = toTree(key, where);
      const pair = { key: "text" in name ? name.text : "", where: name.where, value: toTree(value, name.where) };
      (isPlain(key, /^<<$/) ? merges : own).push(pair);
    }
    return { where, pairs: withMerges(own, merges) };
  }

  return contents ? toTree(contents, name) : { where: name, pairs: [] };
}
