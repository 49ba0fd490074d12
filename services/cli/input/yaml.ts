import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from "yaml";
import { FieldError } from "../../core/field-error.ts";
import { listOf, type Pair, pairsOf, type Tree } from "./tree.ts";

const QUOTE_STARS = 'a value that starts with * needs quotes, as in "*:read".';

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

/** Reads YAML, and so JSON too. The library's messages quote the file, which may hold secrets, so only codes are shown. */
export function parseTree(name: string, text: string): Tree {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter });
  const at = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const what =
      problem.code === "BAD_ALIAS"
        ? QUOTE_STARS
        : `this is not valid YAML or JSON (${problem.code.toLowerCase().replaceAll("_", " ")}).`;
    throw new FieldError(at(problem.pos[0]), what);
  }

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
        text: isScalar(node) && !(node.type === "PLAIN" && /^(null|~)$/i.test(node.source)) ? String(node.value) : "",
      };
    const [own, merges]: [Pair[], Pair[]] = [[], []];
    for (const { key, value } of node.items) {
      const name = treeOf(key, where);
      const pair = { key: "text" in name ? name.text : "", where: name.where, value: treeOf(value, name.where) };
      (isScalar(key) && key.type === "PLAIN" && pair.key === "<<" ? merges : own).push(pair);
    }
    return { where, pairs: withMerges(own, merges) };
  }

  return document.contents ? treeOf(document.contents, name) : { where: name, pairs: [] };
}
