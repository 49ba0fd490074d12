import type { Budget, RateLimit } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { toMs } from "../time.ts";

/** A credential or role as the owner of budget and rate counters. Its descendants' requests count against them too. */
export interface CounterOwner {
  readonly id: string;
  readonly budgets: readonly Budget[];
  readonly rateLimit?: RateLimit;
  /** A role's: the number of each budget's meter. */
  readonly meters?: readonly number[];
  /** Whose part of a budget with `per_customer` is drawn on. */
  readonly customer?: string;
}

/** A counter over a sliding window, of money or of requests. */
export interface Meter {
  key: string;
  limit: number;
  /** 0: nothing ever comes free. */
  windowMs: number;
  /** The window may change, as a role's does, and then applies to what was charged before. */
  adjustable?: boolean;
}

export interface Charge extends Meter {
  amount: number;
}

/** Counters are doubles in Lua as in JavaScript. */
export const safeLimit = (limit: bigint | undefined): number =>
  Math.min(Number(limit ?? Number.MAX_SAFE_INTEGER), Number.MAX_SAFE_INTEGER);

export function budgetMeter({ id, budgets, meters, customer }: CounterOwner, budget: Budget): Meter {
  const { kind, currency, maxTotal, window, perCustomer } = budget;
  const [limit, windowMs] = [safeLimit(maxTotal), toMs(window)];
  if (!meters) return { key: `${id}:${kind}:${currency}:${windowMs}`, limit, windowMs };
  const key = `${id}:${kind}:${currency}:m${meters[budgets.indexOf(budget)]}${perCustomer ? `:${customer}` : ""}`;
  return { key, limit, windowMs, adjustable: true };
}

/** One request, on the rate limit of each owner. */
export function rateCharges(owners: readonly CounterOwner[]): Charge[] {
  return owners.flatMap(({ id, rateLimit, meters }) => {
    if (!rateLimit) return [];
    const { requests: limit, per } = rateLimit;
    return [{ key: `${id}:requests`, limit, windowMs: toMs(per), adjustable: meters !== undefined, amount: 1 }];
  });
}
