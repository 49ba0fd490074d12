import { tryAgainShortly } from "../../core/refusal.ts";
import { StoreError } from "../../store/ports/store.ts";
import type { Plane } from "../plane.ts";

const STORE_UNAVAILABLE = tryAgainShortly("store_unavailable", "This request needs the proxy's store, which is down.");

/** A proxy that serves a role without the store neither waits for it nor trusts one that may have lost its data. */
export function requireStore({ feed }: Plane): void {
  if (!feed.fresh) throw STORE_UNAVAILABLE;
}

/** Turns a failure of the store into a refusal. Budgets and rate limits have their own, in `count.ts`. */
export function orStoreUnavailable<Result>({ warn }: Plane, work: Promise<Result>): Promise<Result> {
  return work.catch((error) => {
    if (!(error instanceof StoreError)) throw error;
    warn(`data-plane: requests that need an approval, or read one, fail: ${error.message}`);
    throw STORE_UNAVAILABLE;
  });
}
