import { EVENT_TYPES } from "../../../gen/catalog/event-types.ts";
import { didYouMean, quote } from "../text.ts";
import { typeMatcher } from "./subscription.ts";

/** `a.*` and `a.b.*` for `a.b.c`. */
const wildcardsFor = (type: string): string[] =>
  [...type.matchAll(/\./g)].map(({ index }) => `${type.slice(0, index)}.*`);

function hintFor(pattern: string): string {
  const families = [...new Set(EVENT_TYPES.flatMap(wildcardsFor))];
  const known = pattern.includes("*") ? families : EVENT_TYPES;
  // As with `invoice` for `invoice.*`, and `subscription.updated` for `customer.subscription.updated`.
  const meant = families.includes(`${pattern}.*`)
    ? `${pattern}.*`
    : known.find((each) => !/^v\d\./.test(each) && each.endsWith(`.${pattern}`));
  return meant ? ` Did you mean '${meant}'?` : didYouMean(pattern, known);
}

/** Stripe adds types, so one that the catalog lacks is no error. */
export function eventTypeWarnings(patterns: readonly string[]): string[] {
  return patterns
    .filter((pattern) => {
      const matcher = typeMatcher([pattern]);
      return !EVENT_TYPES.some((type) => matcher.test(type));
    })
    .map(
      (pattern) =>
        `No Stripe event type that this version knows matches ${quote(pattern)}, so no such event may ever arrive.${hintFor(pattern)}`,
    );
}
