import { type ErrorCode, isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from "yaml";
import { FieldError } from "../../core/validation/field-error.ts";
import { mendedYaml, refuseStrayFence } from "./pasted.ts";
import { listOf, type Pair, pairsOf, type Tree } from "./tree.ts";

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

/** `<<` adds the keys of other maps that this one lacks, the first of them first. */
function withMerges(own: Pair[], merges: Pair[]): Pair[] {
  const keys = new Set(own.map(({ key }) => key));
  for (const other of merges.flatMap(({ value }) => listOf(value))) {
    const added = pairsOf(other, "what `<<` merges").filter(({ key }) => !keys.has(key));
    for (const pair of added) keys.add(pair.key);
    own.push(...added);
  }
  return own;
}

/**
 * Reads YAML, and so JSON too. The library's messages quote the file, which may hold secrets, so none is shown.
 * Without `mend`, pasted text is read as it stands.
 */
export function parseTree(name: string, given: string, { mend = true } = {}): Tree {
  const text = mend ? mendedYaml(given) : given;
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter });
  const at = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  const [problem] = [...document.errors, ...document.warnings];
  if (problem || !isMap(document.contents)) refuseStrayFence(name, text);
  if (problem)
    throw new FieldError(at(problem.pos[0]), problem.code === "BAD_ALIAS" ? QUOTE_STARS : invalid(problem.code));

  // An anchor is known once its node has ended, so nothing can hold itself, and an alias shares its tree.
  const anchors = new Map<string, Tree>();

  function treeOf(node: ParsedNode | null, fallback: string): Tree {
    const where = node ? at(node.range[0]) : fallback;
    const tree = isAlias(node) ? anchors.get(node.source) : contentOf(node, where);
    if (!tree) throw new FieldError(where, `${QUOTE_STARS} An alias needs its anchor earlier in the same file.`);
    if (node?.anchor) anchors.set(node.anchor, tree);
    return tree;
  }

  function contentOf(node: ParsedNode | null, where: string): Tree {
    if (isSeq(node)) return { where, items: node.items.map((item) => treeOf(item, where)) };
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
      const name = treeOf(key, where);
      const pair = { key: "text" in name ? name.text : "", where: name.where, value: treeOf(value, name.where) };
      (isPlain(key, /^<<$/) ? merges : own).push(pair);
    }
    return { where, pairs: withMerges(own, merges) };
  }

  return document.contents ? treeOf(document.contents, name) : { where: name, pairs: [] };
}
