// Cleans up text that was copied from a web page, a chat or a shell script. Line numbers are preserved.
import { FieldError } from "../../core/validation/field-error.ts";

const FENCED = /^(\s*)(`{3,}|~{3,})[^\n`]*(\n[\s\S]*?\n)[^\S\n]*\2\s*$/;
const FENCE_LINE = /^ {0,3}(```|~~~)/;
const INVISIBLE = /[\u200b\u2060\ufeff]/g;
const ODD_SPACE = /[\u00a0\u2000-\u200a\u202f\u205f\u3000]/g;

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

export const withoutInvisibles = (text: string): string => text.replace(INVISIBLE, "");

/** Straightens quotes and spaces, for text in which typographic ones are never meant, such as a key or a command. */
export const withPlainPunctuation = (text: string): string =>
  withoutInvisibles(text).replace(ODD_SPACE, " ").replace(/[“”„]/g, '"').replace(/[‘’‚]/g, "'");

const ASSIGNMENT =
  /^(?:(?:export|set|const|let|var) +|\$env:)?(["']?)[a-z][\w.-]*\1 *(?:=|:(?=[ "']|[a-z]+_)) *(?=\S)/i;

/** A key, a token or a URL, without its quotes and without the `export NAME=` before it. */
export function bareValue(text: string): string {
  const value = withPlainPunctuation(withoutFence(text))
    .trim()
    .replace(ASSIGNMENT, "")
    .replace(/^Bearer +/i, "");
  return (/^(["'`])(.*)\1[;,]?$/.exec(value)?.[2] ?? value.replace(/;$/, "")).trim();
}
