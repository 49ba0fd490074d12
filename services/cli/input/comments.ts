// Files of keys have no comments. A secret may be any text, so only what people write as a comment is taken for one.
import { FieldError } from "../../core/validation/field-error.ts";
import { itemsOf } from "./text.ts";

export const SEE_COMMENTS = "See 'Comments in files of secrets' in docs/operating.md.";

const OPENING = /^(#|\/\/|\/\*|;|--|<!--|REM\s)/;
const TRAILING = /\s(#|\/\/)(\s|$)/;
/** Lists split at commas, so the rest of such a comment would be an item of its own. */
const TRAILING_WITH_COMMA = /([^,\s]\s+(#|\/\/|\/\*|;|--)|#\s).*,/;
const WORD = /[A-Z]?[a-z]{2,}|[A-Z]{2,}/g;

/** Generated text has stray letters. A rule of dashes has none. */
const readsAsWords = (text: string): boolean => /\s/.test(text) || !/[a-z]/i.test(text.replace(WORD, ""));

/**
 * A generated secret may begin with a marker, as base64 does with `//`. Beside other items, though, `#` and such text
 * may as well be a secret that was commented out.
 */
export function hasComment(line: string, alone: boolean): boolean {
  return (
    TRAILING.test(line.trim()) ||
    TRAILING_WITH_COMMA.test(line) ||
    itemsOf(line).some((item) => OPENING.test(item) && (readsAsWords(item) || (!alone && item.startsWith("#"))))
  );
}

/** The number of the first line that is a comment or ends in one. */
function firstCommentLine(text: string): number | undefined {
  const alone = itemsOf(text).length === 1;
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
