// Detects comments in files of secrets, which cannot have them. A secret may be any text, so only typical comments
// count.
import { FieldError } from "../../core/validation/field-error.ts";
import { splitItems } from "./text.ts";

export const SEE_COMMENTS = "See 'Comments in files of secrets' in docs/reference/operations.md.";

const OPENING = /^(#|\/\/|\/\*|;|--|<!--|REM\s)/;
const TRAILING = /\s(#|\/\/)(\s|$)/;
/** Lists split at commas, so the rest of such a comment would be an item of its own. */
const TRAILING_WITH_COMMA = /([^,\s]\s+(#|\/\/|\/\*|;|--)|#\s).*,/;
const WORD = /[A-Z]?[a-z]{2,}|[A-Z]{2,}/g;

/** Random text has letters outside of words. Prose and a line of dashes do not. */
const looksLikeWords = (text: string): boolean => /\s/.test(text) || !/[a-z]/i.test(text.replace(WORD, ""));

/**
 * A random secret may start with a comment marker, as base64 can with `//`. If the file has other items too, `#` before
 * random text counts as a comment, because it may be a secret that was commented out.
 */
export function hasComment(line: string, alone: boolean): boolean {
  return (
    TRAILING.test(line.trim()) ||
    TRAILING_WITH_COMMA.test(line) ||
    splitItems(line).some((item) => OPENING.test(item) && (looksLikeWords(item) || (!alone && item.startsWith("#"))))
  );
}

/** The number of the first line that is a comment or ends in one. */
function firstCommentLine(text: string): number | undefined {
  const alone = splitItems(text).length === 1;
  return text.split("\n").findIndex((line) => hasComment(line, alone)) + 1 || undefined;
}

/** It never quotes the line, which may be a secret. */
export function refuseComments(
  where: string,
  text: string,
  advice = "Remove the comment: this must hold only the value.",
): void {
  const line = firstCommentLine(text);
  if (line) throw new FieldError(where, `line ${line} is a comment, or ends in one. ${advice}`);
}
