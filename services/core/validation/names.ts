// What users call things. These are stored and logged in clear.

import { quote, withoutSecrets } from "../text.ts";
import { FieldError } from "./field-error.ts";

/** Such an id is safe in a key of the store, a URL and a log line. */
export const ID = /^[A-Za-z0-9][\w.-]{0,63}$/;

export function checkId(field: string, of: "tenant" | "role", id: string): void {
  if (!ID.test(id) || withoutSecrets(id) !== id)
    throw new FieldError(field, `${quote(id)} is not a ${of} id: use up to 64 letters, digits, '_', '.' or '-'.`);
}

/** Logs hide more than this, but a name such as `rk_2024q3x` must stay allowed. */
const SURE_SECRET = /_(test|live)_|\b(whsec|spadmin|spop)_\w{24}/;

export function checkLabel(field: string, text: string, maxChars: number): void {
  if (text.length > maxChars) throw new FieldError(field, `can have at most ${maxChars} characters.`);
  if (SURE_SECRET.test(text) && withoutSecrets(text) !== text)
    throw new FieldError(
      field,
      `this looks like a key or a credential. Remove it, because this text is stored and logged unencrypted.`,
    );
}

/** People's names are the same in any letter case. */
export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
