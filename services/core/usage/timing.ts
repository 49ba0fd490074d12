import { SECOND_MS } from "../time.ts";

/** How often a proxy reports usage. */
export const USAGE_FLUSH_MS = 2 * SECOND_MS;
/** How long until a request is sure to be in usage. */
export const USAGE_SETTLED_MS = USAGE_FLUSH_MS + SECOND_MS;
