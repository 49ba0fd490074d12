import { malformed, type Refusal } from "../refusal.ts";
import { percentDecode } from "./form.ts";

/** Printable ASCII, without the `#` at which some parsers stop. */
const TARGET = /^\/[!"$-~]*$/;
const UNSAFE_IN_SEGMENT = /[/\\\p{Cc}]|^\.{0,2}(;|$)/u;

export interface Target {
  /** Decoded, once. */
  segments: string[];
  query: string;
}

export function readTarget(target: string): Target | Refusal {
  if (!TARGET.test(target))
    return malformed("The URL must be a path with spaces, `#` and non-ASCII characters percent-encoded.");
  const mark = target.indexOf("?");
  const path = target.slice(1, mark < 0 ? undefined : mark);
  const segments = path === "" ? [] : path.split("/");
  for (let index = 0; index < segments.length; index++) {
    const segment = percentDecode(segments[index] as string);
    if (segment === undefined) return malformed("The path is not percent-encoded UTF-8. Write % as %25.");
    if (UNSAFE_IN_SEGMENT.test(segment))
      return malformed("The path has an empty or dot segment, an encoded slash, a backslash or a control character.");
    segments[index] = segment;
  }
  return { segments, query: mark < 0 ? "" : target.slice(mark + 1) };
}
