import type { Budget } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { type Credential, holdersOf } from "../credential/credential.ts";
import { toMs } from "../time.ts";

/** A counter over a sliding window, of money or of requests. */
export interface Meter {
  key: string;
  limit: number;
  /** 0: nothing ever comes free. */
  windowMs: number;
}

export interface Charge extends Meter {
  amount: number;
}

/** Counters are doubles in Lua as in JavaScript. */
export const safeLimit = (limit: bigint | undefined): number =>
  Math.min(Number(limit ?? Number.MAX_SAFE_INTEGER), Number.MAX_SAFE_INTEGER);

export function budgetMeter(holderId: string, { kind, currency, maxTotal, window }: Budget): Meter {
  const windowMs = toMs(window);
  return { key: `${holderId}:${kind}:${currency}:${windowMs}`, limit: safeLimit(maxTotal), windowMs };
}

/** One request, on the rate limit of the credential and of each ancestor. */
export function rateCharges(credential: Credential): Charge[] {
  return holdersOf(credential).flatMap(({ id, rateLimit }) =>
    rateLimit ? [{ key: `${id}:requests`, limit: rateLimit.requests, windowMs: toMs(rateLimit.per), amount: 1 }] : [],
  );
}
