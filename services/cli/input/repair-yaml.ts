// Repairs YAML or JSON that was pasted from a web page or a chat: no-break spaces, bullets, curly quotes around a value,
// and `//` comments. It works token by token, so that text inside a value stays as it is. Every line keeps its number.
import { withoutFence, withoutInvisibles, withPlainPunctuation } from "./pasted.ts";

/** A comment at the start, or a brace before a quoted key or a comment. */
const JSON_START = /^\s*(\/\*|(\/\/.*\n\s*)*\{\s*["“/])/;
const BLANK = String.raw`(?:[^\S\n]|[\u200b\u2060])`;
const LEADING_BLANKS = new RegExp(`^${BLANK}*`);
const NEXT_LINE = /\n(.*)/y;

type Kind = "space" | "comment" | "kept" | "curly" | "dash" | "colon" | "open" | "close" | "block" | "plain";

/** The first pattern that fits wins. Inside brackets, a value also ends at a comma or a bracket. */
function tokenPatterns(inBrackets: boolean, isJson: boolean): [Kind, RegExp][] {
  const valueEnd = `(?=${BLANK}*(?:$|[:#${inBrackets ? String.raw`,\]}` : ""}]|/[/*]))`;
  const wordStop = inBrackets ? String.raw`[,[\]{}]|:[\s,[\]{}]${isJson ? "|/[/*]" : ""}` : String.raw`:(?:\s|$)`;
  const word = String.raw`(?:(?!${wordStop})\S)+`;
  const wordGap = inBrackets ? String.raw`(?:${BLANK}+|\s+(?!\s|//))` : `${BLANK}+`;
  const sources: [Kind, string][] = [
    ["space", String.raw`${BLANK}+|\n`],
    ["comment", isJson ? String.raw`//.*|/\*[\s\S]*?(?:\*/|(?![\s\S]))` : `(?=//)(?<=^${BLANK}*).*`],
    ["kept", String.raw`#.*|"[^"\\]*(?:\\[\s\S][^"\\]*)*"|(?:'[^']*')+|[&!][^\s,[\]{}]*|,|^---(?=\s)`],
    ["curly", String.raw`(?:[“”„][^“”„"\n]*[“”„"]|[‘’‚][^‘’‚'\n]*[‘’‚'])${valueEnd}`],
    ["dash", String.raw`-(?=\s)|(?=[–•]\s)(?<=^${BLANK}*).`],
    ["colon", inBrackets ? ":" : String.raw`:(?=\s|$)`],
    ["open", "[[{]"],
    ["close", String.raw`[\]}]`],
    ["block", String.raw`[|>][-+\d]*(?=\s)`],
    ["plain", `${word}(?:${wordGap}(?!#)${word})*`],
  ];
  return sources.map(([kind, source]) => [kind, new RegExp(source, "my")]);
}

function tokenAt(text: string, at: number, patterns: readonly [Kind, RegExp][]): [Kind, string] {
  for (const [kind, pattern] of patterns) {
    pattern.lastIndex = at;
    if (pattern.test(text)) return [kind, text.slice(at, pattern.lastIndex)];
  }
  return ["kept", text.charAt(at)];
}

function repairToken(kind: Kind, token: string): string {
  if (kind === "space") return withPlainPunctuation(token);
  if (kind === "comment") return token.replace(/[^\n]/g, " ");
  if (kind === "plain") return withoutInvisibles(token);
  if (kind !== "curly") return kind === "dash" ? "-" : token;
  const mark = withPlainPunctuation(token.charAt(0));
  return mark + token.slice(1, -1) + mark;
}

/** The line after `at`, as it is and as it should be, if it is indented past `column` and so continues a value. */
function continuedLine(text: string, at: number, column: number): [line: string, repaired: string] | undefined {
  NEXT_LINE.lastIndex = at;
  const [whole, line = ""] = NEXT_LINE.exec(text) ?? [];
  const repaired = line.replace(LEADING_BLANKS, withPlainPunctuation);
  const indent = repaired.search(/\S/);
  return whole && (indent < 0 || indent > column) ? [whole, `\n${repaired}`] : undefined;
}

export function repairYaml(pasted: string): string {
  const text = withoutFence(pasted);
  const isJson = JSON_START.test(text);
  const [outside, inside] = [tokenPatterns(false, isJson), tokenPatterns(true, isJson)];
  const output: string[] = [];
  let [at, depth, column] = [0, 0, 0];
  /** Where the last value began, and where the key or dash began that it belongs to. */
  let [valueColumn, parentColumn] = [0, 0];
  let mayContinue = false;
  while (at < text.length) {
    const continued: [string, string] | undefined =
      mayContinue && text[at] === "\n" ? continuedLine(text, at, parentColumn) : undefined;
    const [kind, token]: [Kind, string] = continued
      ? ["space", continued[0]]
      : tokenAt(text, at, depth ? inside : outside);
    const repaired = continued?.[1] ?? repairToken(kind, token);
    output.push(repaired);
    at += token.length;

    if (kind === "open" || kind === "close") depth = Math.max(0, depth + (kind === "open" ? 1 : -1));
    if (kind === "colon" || kind === "dash") parentColumn = kind === "dash" ? column : valueColumn;
    if (kind !== "space" && !token.startsWith("#")) {
      mayContinue = depth === 0 && (kind === "plain" || kind === "block");
      valueColumn = column;
    }
    column = token === "\n" ? 0 : column + repaired.length;
  }
  return output.join("");
}
