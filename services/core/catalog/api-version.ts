import { quote } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";

/** A date, perhaps a release's name, and in a header perhaps betas, as in `2025-03-31.basil; feature_beta=v1`. */
const VERSION = /^(\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01]))(\.[a-z][\w-]{0,31})?((?: *; *\w+=[\w.-]+)*) *;?$/;
/** From this version on, Stripe refuses a date without its release's name. */
const FIRST_NAMED = "2024-09-30";

/** Dates order versions, and compare as text. Empty, and so older than any, if the version cannot be read. */
export const versionDate = (version: string): string => VERSION.exec(version)?.[1] ?? "";

/** Empty if the version cannot be read. */
export function withoutBetas(version: string): string {
  const [, date = "", name = ""] = VERSION.exec(version) ?? [];
  return date + name;
}

export function checkApiVersion(field: string, version: string): void {
  const date = versionDate(version);
  if (date === "" || version !== withoutBetas(version) || !new Date(date).toISOString().startsWith(date))
    throw new FieldError(field, `${quote(version)} is not an API version, such as 2024-06-20 or 2025-03-31.basil.`);
  if (date >= FIRST_NAMED && version === date)
    throw new FieldError(
      field,
      `add the release's name, as in 2025-03-31.basil. Stripe requires it from ${FIRST_NAMED} on.`,
    );
}
