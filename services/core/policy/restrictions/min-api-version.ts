import { FieldError, WiderThanParent } from "../../field-error.ts";
import { Refusal } from "../../refusal.ts";
import { quote } from "../../text.ts";
import type { Restriction } from "../restriction.ts";

const FIELD = "policy.min_api_version";

/** A date, perhaps a release's name, and in a header perhaps betas, as in `2025-03-31.basil; feature_beta=v1`. */
const VERSION = /^(\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01]))(\.[a-z][\w-]{0,31})?((?: *; *\w+=[\w.-]+)*) *;?$/;
/** From this version on, Stripe refuses a date without its release's name. */
const FIRST_NAMED = "2024-09-30";

/** Dates order versions, and compare as text. Empty, and so older than any, if the version cannot be read. */
const dateOf = (version: string): string => VERSION.exec(version)?.[1] ?? "";

export const minApiVersion: Restriction = {
  validate({ minApiVersion: version }) {
    if (version === "") return;
    const [, date = "", name = ""] = VERSION.exec(version) ?? [];
    if (version !== date + name || !new Date(date).toISOString().startsWith(date))
      throw new FieldError(FIELD, `${quote(version)} is not an API version, such as 2024-06-20 or 2025-03-31.basil.`);
    if (date >= FIRST_NAMED && name === "")
      throw new FieldError(
        FIELD,
        `add the release's name, as in 2025-03-31.basil. Stripe requires it from ${FIRST_NAMED} on, and a request with no version is sent with this one.`,
      );
  },

  inherit(child, { minApiVersion: held }) {
    child.minApiVersion ||= held;
    if (dateOf(child.minApiVersion) < dateOf(held))
      throw new WiderThanParent(FIELD, `the parent may use no version before ${held}.`);
  },

  compile({ minApiVersion: oldest }) {
    if (oldest === "") return undefined;
    const oldestDate = dateOf(oldest);
    return ({ headers: { version } }, plan) => {
      if (version === undefined) plan.version = oldest;
      else if (dateOf(version) < oldestDate)
        return new Refusal(
          "version_not_allowed",
          `The credential needs Stripe-Version ${oldest} or newer, and the request has ${quote(version)}. Upgrade the SDK, or set its API version.`,
        );
      return undefined;
    };
  },
};
