import { type Credential, counterOwners } from "../../core/credential/credential.ts";
import { type Charge, rateCharges } from "../../core/policy/meters.ts";
import { overRateLimit } from "../../core/policy/restrictions/rate-limit.ts";
import { tryAgainShortly } from "../../core/refusal.ts";
import type { Reservation, ReserveOptions, Shortfall } from "../../store/ports/counters.ts";
import type { Plane } from "../plane.ts";

/** All that counting takes of a plane, so that `roles test` can count as a proxy does. */
export interface CountingPlane extends Pick<Plane, "clock" | "log" | "warn"> {
  store: Pick<Plane["store"], "counters">;
  feed: Pick<Plane["feed"], "fresh">;
}

const STORE_UNAVAILABLE = tryAgainShortly(
  "store_unavailable",
  "The credential has a budget or rate limit, and the store that counts it is down.",
);

export function charge(
  { store, feed, warn }: CountingPlane,
  charges: readonly Charge[],
  fingerprint?: string,
  options?: ReserveOptions,
): Promise<Reservation | Shortfall> {
  if (!feed.fresh) return Promise.reject(STORE_UNAVAILABLE);
  return store.counters.reserve(charges, fingerprint, options).catch(({ message }: Error) => {
    warn(`data-plane: requests with a budget or rate limit fail: ${message}`);
    throw STORE_UNAVAILABLE;
  });
}

/** A child inherits its parent's rate limit and its role's, so its policy tells whether there is any. */
export const hasRateLimit = ({ terms }: Credential): boolean => terms.policy.rateLimit !== undefined;

export async function countRequest(plane: CountingPlane, credential: Credential): Promise<void> {
  const charges = rateCharges(counterOwners(credential));
  const result = await charge(plane, charges);
  if ("index" in result) throw overRateLimit(charges[result.index] as Charge, result.fitsInMs);
}
