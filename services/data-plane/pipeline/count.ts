import type { Credential } from "../../core/credential/credential.ts";
import { type Charge, rateCharges } from "../../core/money/meters.ts";
import { Refusal } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import { count, windowInWords } from "../../core/words/numbers.ts";
import { type Reservation, type Shortfall, StoreError } from "../../store/store.ts";
import type { Plane } from "../plane.ts";

const STORE_UNAVAILABLE = new Refusal(
  "store_unavailable",
  "The credential has a budget or rate limit, and the store that counts it is down. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

const NO_APPROVALS = new Refusal(
  "store_unavailable",
  "This request needs the proxy's store, which is down. Try again shortly.",
  {
    retry: true,
    retryAfterMs: SECOND_MS,
  },
);

/** For what needs the store, other than counting. */
export function orStoreUnavailable<Result>({ warn }: Plane, work: Promise<Result>): Promise<Result> {
  return work.catch((error) => {
    if (!(error instanceof StoreError)) throw error;
    warn(`data-plane: requests that need an approval, or read one, fail: ${error.message}`);
    throw NO_APPROVALS;
  });
}

export function charge(
  { store, warn }: Plane,
  charges: readonly Charge[],
  fingerprint?: string,
): Promise<Reservation | Shortfall> {
  return store.counters.reserve(charges, fingerprint).catch(({ message }: Error) => {
    warn(`data-plane: requests with a budget or rate limit fail: ${message}`);
    throw STORE_UNAVAILABLE;
  });
}

/** A child inherits its parent's rate limit and its role's, so its policy tells whether there is any. */
export async function countRequest(plane: Plane, credential: Credential): Promise<void> {
  if (!credential.terms.policy.rateLimit) return;
  const charges = rateCharges(credential);
  const result = await charge(plane, charges);
  if (!("index" in result)) return;
  const { limit, windowMs } = charges[result.index] as Charge;
  const retryAfterMs = result.fitsInMs ?? windowMs;
  const message = `The credential is limited to ${count(limit, "request")} ${windowInWords(windowMs)}. Try again in ${Math.ceil(retryAfterMs / SECOND_MS)}s.`;
  // SDKs retry within seconds, so a longer wait is left to the caller.
  throw new Refusal("rate_limited", message, { retry: retryAfterMs <= 2 * SECOND_MS, retryAfterMs });
}
