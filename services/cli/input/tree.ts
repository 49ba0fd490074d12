import { didYouMean, quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";

/** A parsed file or flag. Every value is still text, so that `500.00` is not mistaken for 500. */
export type Tree = { where: string } & ({ text: string; quoted?: boolean } | { items: Tree[] } | { pairs: Pair[] });

export interface Pair {
  key: string;
  where: string;
  value: Tree;
}

/** `rate_limit`, `rate-limit` and `rateLimit` are one key. */
const normalizeKey = (key: string): string => key.trim().toLowerCase().replace(/[-_]/g, "");

/** Builds a map whose keys and values all have one location, such as a flag. */
export const textMap = (where: string, pairs: readonly (readonly [key: string, text: string])[]): Tree => ({
  where,
  pairs: pairs.map(([key, text]) => ({ key, where, value: { where, text } })),
});

/** Never quotes the text, because the file may hold a secret. */
function describeNonMap(tree: Tree): string {
  if (!("text" in tree)) return "it is a list. Remove the dash or the brackets";
  if (tree.text === "") return "it is empty";
  if (/^[\w-]+ *=/.test(tree.text)) return "it has `key=value`. Write `key: value`";
  return /^[\w-]+:\S/.test(tree.text) ? "a colon has no space after it" : "it is plain text. Write `key: value`";
}

export function readPairs(tree: Tree, what: string): Pair[] {
  if (!("pairs" in tree))
    throw new FieldError(tree.where, `${what} must be a map of keys and values, but ${describeNonMap(tree)}.`);
  return tree.pairs;
}

const repeated = ({ key, where }: Pick<Pair, "key" | "where">): FieldError =>
  new FieldError(where, `the key ${quote(key)} is repeated. Keep one of them.`);

/** For a map whose keys are the user's own. A map that is left out has none. */
export function uniquePairs(tree: Tree | undefined, what: string): Pair[] {
  const pairs = tree ? readPairs(tree, what) : [];
  const seen = new Set<string>();
  for (const pair of pairs) {
    if (seen.has(pair.key)) throw repeated(pair);
    seen.add(pair.key);
  }
  return pairs;
}

/** A map's values by their known names. An unknown or repeated key is an error. */
export function readFields(tree: Tree, what: string, known: readonly string[]): Map<string, Tree> {
  const fields = new Map<string, Tree>();
  for (const { key, where, value } of readPairs(tree, what)) {
    const name = known.find((each) => normalizeKey(each) === normalizeKey(key));
    if (!name && /^[\w-]+[:=]/.test(key))
      throw new FieldError(where, `write a colon and a space after the key ${quote(key.split(/[:=]/)[0] as string)}.`);
    if (!name)
      throw new FieldError(
        where,
        `unknown key ${quote(key)}.${didYouMean(key.toLowerCase(), known) || ` The keys are ${known.join(", ")}.`}`,
      );
    if (fields.has(name)) throw repeated({ key, where });
    fields.set(name, value);
  }
  return fields;
}

/** Refuses an empty value, so that an unset template variable cannot remove a restriction. */
export function readScalar(tree: Tree, what: string): string {
  if ("items" in tree) throw new FieldError(tree.where, `${what} must be a single value, not a list.`);
  if ("pairs" in tree)
    throw new FieldError(
      tree.where,
      `${what} must be a single value, but YAML reads \`{…}\` and \`a: b\` as a map. If it is text, such as JSON, put it in single quotes.`,
    );
  if (tree.text.trim() === "") throw new FieldError(tree.where, `${what} has no value. Give one, or leave it out.`);
  return tree.text;
}

/** A single value counts as a list of one. */
export const asList = (tree: Tree): Tree[] => ("items" in tree ? tree.items : [tree]);

/** Drops `$schema`, which is for editors, and `x-` keys, which only hold YAML anchors. */
export function withoutIgnoredKeys(tree: Tree, what: string): Tree & { pairs: Pair[] } {
  return {
    where: tree.where,
    pairs: readPairs(tree, what).filter(({ key }) => key !== "$schema" && !key.startsWith("x-")),
  };
}

/** `path` has keys, and indexes into lists. */
export function treeAt(tree: Tree, [step, ...rest]: readonly string[]): Tree | undefined {
  if (step === undefined) return tree;
  const pairs = "pairs" in tree ? tree.pairs : [];
  const next = /^\d+$/.test(step)
    ? asList(tree)[Number(step)]
    : pairs.find(({ key }) => normalizeKey(key) === normalizeKey(step))?.value;
  return next && treeAt(next, rest);
}

/** Runs a validation of what was read from `tree`, and adds the nearest line number to its FieldError. */
export function withErrorLine<Result>(tree: Tree, prefix: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof FieldError)) throw error;
    const path = error.field.match(/\w+/g) ?? [];
    const nearest = path.reduce((found, _, index) => treeAt(tree, path.slice(0, index + 1)) ?? found, tree);
    const [quoted] = /'.*?'/.exec(error.problem.toLowerCase()) ?? [];
    const item = asList(nearest).find((each) => "text" in each && quote(each.text.trim()).toLowerCase() === quoted);
    throw new FieldError((item ?? nearest).where, `${prefix}${error.field}: ${error.problem}`);
  }
}
