import { admitsSlash } from "../catalog/routes.ts";
import { malformed, Refusal } from "../refusal.ts";
import { percentDecode } from "./form.ts";

/** Printable ASCII, without the `#` at which some parsers stop. */
const TARGET = /^\/[!"$-~]*$/;
const PLAIN_PATH = /^\w+(\/\w+)*$/;
const UNSAFE_IN_SEGMENT = /[\\\p{Cc}]|(^|\/)\.{0,2}([;/]|$)/u;

export interface Target {
  /** Decoded, once. */
  segments: string[];
  query: string;
}

export function readTarget(target: string): Target | Refusal {
  if (!TARGET.test(target))
    return malformed(
      "The URL must be a path that starts with a slash, with spaces, `#` and non-ASCII characters percent-encoded.",
    );
  if (target.startsWith("//"))
    return malformed("The path starts with two slashes. Remove the trailing slash from the SDK's base URL.");
  const mark = target.indexOf("?");
  const path = target.slice(1, mark < 0 ? undefined : mark);
  const segments = PLAIN_PATH.test(path) ? path.split("/") : decodeSegments(path);
  return segments instanceof Refusal ? segments : { segments, query: mark < 0 ? "" : target.slice(mark + 1) };
}

function decodeSegments(path: string): string[] | Refusal {
  const segments = path === "" ? [] : path.split("/").map(percentDecode);
  if (!segments.every((segment) => segment !== undefined))
    return malformed("The path is not percent-encoded UTF-8. Write % as %25.");
  if (segments.some((segment) => UNSAFE_IN_SEGMENT.test(segment)))
    return malformed("The path has an empty or dot segment, a backslash or a control character.");
  return segments.some((segment, index) => segment.includes("/") && !admitsSlash(segments, index))
    ? malformed(
        "An encoded slash is allowed only in the id of a plan, price, coupon or product, and only if it does not spell another route.",
      )
    : segments;
}
