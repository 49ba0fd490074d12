import { closest, distance } from "fastest-levenshtein";

const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const KEY = /\b(sk|rk|rkcs|pk|ek|whsec|spadmin|spop)_(test_|live_)?[\w*]{6,}/i;
/** A name such as `rk_migration` or `whsec_Rotation_2026`. A key has a mode, or is long and random. */
const NAME_LIKE_KEY =
  /^(?!.*_(test|live|TEST|LIVE)_)[a-zA-Z]+(_([A-Z]?[a-z]{1,15}\d{0,4}|[A-Z]{1,15}\d{0,4}|\d{1,8}))+$/;
const CLASSIC = { shape: /[A-Za-z0-9+/]{6,11}_[A-Za-z0-9+/]{43}(?![A-Za-z0-9+/])/, minChars: 50 };
const SECRET = new RegExp(`${KEY.source}|${CLASSIC.shape.source}`, "gi");
const CLIENT_SECRET = { mark: "_secret_", minChars: 16 };
const MAX_QUOTED_CHARS = 80;

/** Escapes what could break a line or drive a terminal. Valid JSON stays valid. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Also escapes characters that take no room, since they can make one value look like another. */
export const spelledOut = (text: string): string =>
  printable(text).replace(
    /\p{Default_Ignorable_Code_Point}|\p{Cf}/gu,
    (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`,
  );

/** Hides what looks like a key or a credential, for text that may have been pasted into the wrong place. */
export function withoutSecrets(text: string): string {
  // Every id of every request comes through here, and looking for a classic credential is slow.
  const mayHold = text.length < CLASSIC.minChars ? KEY.test(text) : text.includes("_");
  return mayHold ? text.replace(SECRET, (found) => (NAME_LIKE_KEY.test(found) ? found : "[hidden]")) : text;
}

/** Cuts a client secret down to the id that it starts with. A product may be called `top_secret_plan`. */
export function withoutClientSecret(text: string): string {
  const at = text.indexOf(CLIENT_SECRET.mark);
  if (at < 0) return text;
  const followsId = text.indexOf("_") < at;
  return followsId || text.length - at - CLIENT_SECRET.mark.length >= CLIENT_SECRET.minChars ? text.slice(0, at) : text;
}

export const holdsSecret = (text: string): boolean => withoutSecrets(withoutClientSecret(text)) !== text;

/** The log line for a bug in this program. */
export const unexpectedError = (error: unknown): string =>
  `unexpected error: ${withoutSecrets((error as Error).stack ?? String(error))}`;

/** Never cuts between the halves of a character, which would leave text that is not Unicode. */
export const cutShort = (text: string, maxChars: number): string =>
  text.length > maxChars ? `${text.slice(0, maxChars).replace(/\p{Cs}$/u, "")}…` : text;

/** Quotes a user's text for a message: shortened, printable, and without secrets. */
export function quote(text: string): string {
  const safe = withoutSecrets(cutShort(text, 2 * MAX_QUOTED_CHARS));
  return `'${printable(cutShort(safe, MAX_QUOTED_CHARS))}'`;
}

const sortedLetters = (text: string): string => [...text].sort().join("");

/** The known name that is nearest to a mistyped one, if any is near enough. Two swapped letters count as one edit. */
export function nearest(typed: string, known: readonly string[]): string | undefined {
  if (known.length === 0 || typed.length > MAX_QUOTED_CHARS) return undefined;
  const best = closest(typed, known);
  const edits = distance(typed, best);
  const isSwap = (name: string): boolean => distance(typed, name) === 2 && sortedLetters(name) === sortedLetters(typed);
  return edits > Math.max(2, typed.length / 3) ? undefined : (edits === 2 && known.find(isSwap)) || best;
}

/** ` Did you mean 'x'?` if one of the known names is near enough, else nothing. */
export function didYouMean(typed: string, known: readonly string[]): string {
  const best = nearest(typed, known);
  return best === undefined ? "" : ` Did you mean '${best}'?`;
}
