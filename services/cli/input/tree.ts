import { FieldError } from "../../core/field-error.ts";
import { didYouMean, quote } from "../../core/text.ts";

/** What a file or a flag says, with all values still text, so that `500.00` is not taken for 500. */
export type Tree = { where: string } & ({ text: string } | { items: Tree[] } | { pairs: Pair[] });

export interface Pair {
  key: string;
  where: string;
  value: Tree;
}

/** `rate_limit`, `rate-limit` and `rateLimit` are one key. */
const plain = (key: string): string => key.trim().toLowerCase().replace(/[-_]/g, "");

export function pairsOf(tree: Tree, what: string): Pair[] {
  if (!("pairs" in tree)) throw new FieldError(tree.where, `${what} must be a map of keys and values.`);
  return tree.pairs;
}

/** A map's values by their known names. An unknown or repeated key is an error. */
export function fieldsOf(tree: Tree, what: string, known: readonly string[]): Map<string, Tree> {
  const fields = new Map<string, Tree>();
  for (const { key, where, value } of pairsOf(tree, what)) {
    const name = known.find((each) => plain(each) === plain(key));
    if (!name)
      throw new FieldError(
        where,
        `unknown key ${quote(key)}.${didYouMean(key.toLowerCase(), known) || ` The keys are ${known.join(", ")}.`}`,
      );
    if (fields.has(name)) throw new FieldError(where, `the key ${quote(key)} is repeated. Keep one of them.`);
    fields.set(name, value);
  }
  return fields;
}

/** An empty value is refused: a gap in a template must not lift a restriction. */
export function textOf(tree: Tree, what: string): string {
  if (!("text" in tree)) throw new FieldError(tree.where, `${what} must be a single value.`);
  if (tree.text.trim() === "") throw new FieldError(tree.where, `${what} has no value. Give one, or leave it out.`);
  return tree.text;
}

/** A single value counts as a list of one. */
export const listOf = (tree: Tree): Tree[] => ("items" in tree ? tree.items : [tree]);
