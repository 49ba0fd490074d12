/** From the left: a string, a word or a path, an operator, a bracket, or a quote that is never closed. */
const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[\w.]+|[:~=<>[\]"']/gs;

const isOperator = (token = ""): boolean => /^[:~=<>]$/.test(token);

/**
 * The paths that a search query compares: `metadata['plan']:'gold'` gives `["metadata", "plan"]`. Any token that is not
 * clearly a value counts as a field. Returns undefined if a quote is not closed.
 */
export function fieldsSearched(query: string): string[][] | undefined {
  const tokens: string[] = [];
  for (const [token] of query.matchAll(TOKEN)) {
    // Return now, because each unclosed quote costs a scan to the end.
    if (token === '"' || token === "'") return undefined;
    tokens.push(token);
  }
  const paths: string[][] = [];
  for (const [at, token] of tokens.entries()) {
    if (!/^["'\w.]/.test(token)) continue;
    const [before, after] = [tokens[at - 1], tokens[at + 1]];
    const isCompared = isOperator(after) || after === "[" || after === "]";
    if (!isCompared && before !== "[" && (isOperator(before) || /^(and|or)$/i.test(token))) continue;
    const names = /^["']/.test(token) ? [token.slice(1, -1).replaceAll("\\", "")] : token.split(".");
    const outer = before === "[" ? paths.at(-1) : undefined;
    if (outer) for (const name of names) outer.push(name);
    else paths.push(names);
  }
  return paths;
}
