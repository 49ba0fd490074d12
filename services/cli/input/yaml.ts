import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from "yaml";
import { FieldError } from "../../core/field-error.ts";
import type { Tree } from "./tree.ts";

const QUOTE_STARS = 'a value that starts with * needs quotes, as in "*:read".';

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

  function treeOf(node: ParsedNode | null, fallback: string): Tree {
    const where = node ? at(node.range[0]) : fallback;
    if (isAlias(node)) throw new FieldError(where, QUOTE_STARS);
    if (isSeq(node)) return { where, items: node.items.map((item) => treeOf(item, where)) };
    if (!isMap(node))
      return {
        where,
        text: isScalar(node) && !(node.type === "PLAIN" && /^(null|~)$/i.test(node.source)) ? String(node.value) : "",
      };
    return {
      where,
      pairs: node.items.map(({ key, value }) => {
        const name = treeOf(key, where);
        return { key: "text" in name ? name.text : "", where: name.where, value: treeOf(value, name.where) };
      }),
    };
  }

  return document.contents ? treeOf(document.contents, name) : { where: name, pairs: [] };
}
