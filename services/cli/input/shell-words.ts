// Splits a pasted command into words, as a shell would. Nothing is expanded or run.
import { UsageError } from "../usage-error.ts";
import { withoutFence, withPlainPunctuation } from "./pasted.ts";

const PIECE =
  /(?<gap>\s+|[\\`][ \t]*\n|(?<=\s)\\(?=\s))|(?<comment>(?<=^|\s)#.*)|(?<end>[|;&>])|\$'(?<escaped>(?:[^'\\]|\\[\s\S])*)'|'(?<single>[^']*)'|"(?<double>(?:[^"\\]|\\[\s\S])*)"|\\(?<char>[\s\S])|(?<open>['"])|\$\([^)]*\)|[\s\S]/g;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** The inside of `$'…'`, which browsers use for a body with unusual characters. */
const unescaped = (text: string): string =>
  text.replace(/\\(?:x([\da-f]{2})|u([\da-f]{4})|([0-7]{3})|([\s\S]))/gi, (_, byte, unit, octal, char) =>
    char ? (ESCAPES[char] ?? char) : String.fromCharCode(Number.parseInt(byte ?? unit ?? octal, octal ? 8 : 16)),
  );

/** Windows' cmd escapes with `^`, and continues a line with it. */
const withoutCarets = (text: string): string =>
  /\^"|\s\^[ \t]*\n/.test(text) ? text.replace(/\^[ \t]*\n/g, " ").replace(/\^(.)/g, "$1") : text;

/** Within straight quotes, a curly one is part of the value. */
const withStraightQuotes = (text: string): string =>
  text.replace(/'[^']*'|"(?:[^"\\]|\\[\s\S])*"|[^'"]+/g, (part) =>
    /^['"]/.test(part) ? part : withPlainPunctuation(part),
  );

/** The words of the first command, without the prompt before it. */
export function shellWords(pasted: string): string[] {
  const text = withStraightQuotes(withoutCarets(withoutFence(pasted))).replace(/^\s*[$>%] +/, "");
  const words: string[] = [];
  let inWord = false;
  for (const { 0: whole, groups = {}, index } of text.matchAll(PIECE)) {
    const { gap, comment, end, escaped, single, double, char, open } = groups;
    if (open) throw new UsageError("the command has a quote that is never closed. Paste the whole command.");
    // An unquoted & inside a word is taken as part of a URL, unlike in a shell.
    if (end && !(end === "&" && inWord && /\w/.test(text.charAt(index + 1))) && !(end === ">" && inWord)) break;
    if (gap || comment) {
      inWord = false;
      continue;
    }
    const piece =
      (escaped && unescaped(escaped)) ?? single ?? double?.replace(/\\\n|\\([\\"$`])/g, "$1") ?? char ?? whole;
    words.push((inWord ? words.pop() : "") + piece);
    inWord = true;
  }
  return words;
}
