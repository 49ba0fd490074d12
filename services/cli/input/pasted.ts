// What comes along when text is copied from a web page, a chat or a shell script. Every line keeps its number.
import { FieldError } from "../../core/validation/field-error.ts";

const FENCED = /^(\s*)(`{3,}|~{3,})[^\n`]*(\n[\s\S]*?\n)[^\S\n]*\2\s*$/;
const FENCE_LINE = /^ {0,3}(```|~~~)/;
const INVISIBLE = /[\u200b\u2060\ufeff]/g;
const ODD_SPACE = "[\\u00a0\\u2000-\\u200a\\u202f\\u205f\\u3000]";
const CURLY = { '"': "“”„", "'": "‘’‚" };

export const withoutFence = (text: string): string => text.replace(FENCED, "$1$3");

/** Text outside a fence might be meant as part of the file, so it is not dropped. */
export function refuseStrayFence(name: string, text: string): void {
  const line = text.split("\n").findIndex((each) => FENCE_LINE.test(each)) + 1;
  if (line > 0)
    throw new FieldError(
      `${name}, line ${line}`,
      "this is a Markdown code fence. Keep only the lines between the fences.",
    );
}

/** For text in which neither can be meant as it stands, such as a key or a command. */
export const withPlainMarks = (text: string): string =>
  text
    .replace(INVISIBLE, "")
    .replace(new RegExp(ODD_SPACE, "g"), " ")
    .replace(new RegExp(`[${CURLY['"']}]`, "g"), '"')
    .replace(new RegExp(`[${CURLY["'"]}]`, "g"), "'");

const ASSIGNMENT =
  /^(?:(?:export|set|const|let|var) +|\$env:)?(["']?)[a-z][\w.-]*\1 *(?:=|:(?=[ "']|[a-z]+_)) *(?=\S)/i;

/** A key, a token or a URL, without its quotes and without the `export NAME=` before it. */
export function bareValue(text: string): string {
  const value = withPlainMarks(withoutFence(text))
    .trim()
    .replace(ASSIGNMENT, "")
    .replace(/^Bearer +/i, "");
  return (/^(["'`])(.*)\1[;,]?$/.exec(value)?.[2] ?? value.replace(/;$/, "")).trim();
}

/** It looks back, which is slow, so each use first looks at the character ahead. */
const VALUE_START = String.raw`(?<=(?:^|[[{,]|[:\-–•]\s|["”]:|\*/)\s{0,200})`;
const VALUE_END = String.raw`(?=[^\S\n]*(?:$|[,:\]}#]|/[/*]))`;
const curlyQuoted = (mark: keyof typeof CURLY): string =>
  `(?=[${CURLY[mark]}])${VALUE_START}.[^${CURLY[mark]}${mark}\\n]*[${CURLY[mark]}${mark}]${VALUE_END}`;

/** The first alternative that fits wins, so that what is quoted, commented or in a block is passed over whole. */
function marksIn(isJson: boolean): RegExp {
  const kept = [
    String.raw`^(?<indent> *)(?:- +)*[\w-]+: +[|>][-+\d]* *\n(?:\k<indent> .*\n?| *\n)*`,
    String.raw`(?=["'])${VALUE_START}(?:"(?:[^"\\]|\\[\s\S])*"|'(?:[^']|'')*')`,
    String.raw`(?<=^|\s)#.*`,
  ];
  const kinds = {
    kept: kept.join("|"),
    comment: isJson ? String.raw`(?<=^|[\s,{}[\]"\d])(?://.*|/\*[\s\S]*?\*/)` : String.raw`(?=/)(?<=^\s{0,200})//.*`,
    quoted: `${curlyQuoted('"')}|${curlyQuoted("'")}`,
    bullet: String.raw`(?=[–•]\s)(?<=^\s{0,200}).`,
    // Between two words it may be meant, as in a French description.
    space: String.raw`(?<=^|[\s:,\-–•[{"”'’\]}])${ODD_SPACE}|${ODD_SPACE}(?=$|[\s#\]}/])`,
    invisible: INVISIBLE.source,
  };
  return new RegExp(
    Object.entries(kinds)
      .map(([kind, source]) => `(?<${kind}>${source})`)
      .join("|"),
    "gm",
  );
}

/** A comment at the start, or a brace before a quoted key or a comment. */
const JSON_START = /^\s*(\/\*|(\/\/.*\n\s*)*\{\s*["“/])/;

/** YAML or JSON as its parser needs it. Values in straight quotes are never changed. */
export function mendedYaml(pasted: string): string {
  const text = withoutFence(pasted);
  return text.replace(marksIn(JSON_START.test(text)), (found, ...rest) => {
    const { comment, quoted, bullet, space, invisible } = rest.at(-1);
    if (comment) return found.replace(/[^\n]/g, " ");
    if (quoted) return withPlainMarks(found.charAt(0)) + found.slice(1, -1) + withPlainMarks(found.charAt(0));
    return bullet ? "-" : space ? " " : invisible ? "" : found;
  });
}
