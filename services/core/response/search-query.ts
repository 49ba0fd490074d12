/** From the left: a string, a word or a path, an operator, a bracket, or a quote that is never closed. */
const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[\w.]+|[:~=<>[\]"']/gs;

const isOperator = (token = ""): boolean => /^[:~=<>]$/.test(token);

/**
 * The paths that a search query compares: `metadata['plan']:'gold'` gives `["metadata", "plan"]`. Whatever is not
 * plainly a value counts as a field. Nothing, if it cannot be told which is which.
 */
export function fieldsSearched(query: string): string[][] | undefined {
  const tokens = query.match(TOKEN) ?? [];
  const paths: string[][] = [];
  for (const [at, token] of tokens.entries()) {
    if (token === '"' || token === "'") return undefined;
    if (!/^["'\w.]/.test(token)) continue;
    const [before, after] = [tokens[at - 1], tokens[at + 1]];
    const isCompared = isOperator(after) || after === "[" || after === "]";
    if (!isCompared && before !== "[" && (isOperator(before) || /^(and|or)$/i.test(token))) continue;
    const names = /^["']/.test(token) ? [token.slice(1, -1).replaceAll("\\", "")] : token.split(".");
    const outer = before === "[" ? paths.pop() : undefined;
    // A key holds no keys, so a path is kept short however many brackets follow.
    if (outer && tokens[at - 2] === "]") paths.push(outer, names);
    else paths.push([...(outer ?? []), ...names]);
  }
  return paths;
}
