import type { Credential } from "../core/credential/credential.ts";
import type { Admission } from "../core/gate.ts";
import { type Charge, rateCharges } from "../core/money/meters.ts";
import {
  type BudgetCharge,
  budgetCharges,
  fingerprintOf,
  overBudget,
  surelyMovedNothing,
} from "../core/money/spending.ts";
import { NOT_OWNED, Ownership, type ReadObject } from "../core/ownership/ownership.ts";
import type { Plan } from "../core/policy/restriction.ts";
import { Refusal } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { formatDuration, SECOND_MS } from "../core/time.ts";
import { objectReader } from "../runtime/stripe/look-up.ts";
import type { Reservation, Shortfall } from "../store/store.ts";
import { admit, recheck } from "./authenticate.ts";
import type { Exchange } from "./exchange.ts";

const STORE_UNAVAILABLE = new Refusal(
  "store_unavailable",
  "The credential has a budget or rate limit, and the store that counts it is down. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

/** A child inherits its parent's rate limit, so its own policy tells. */
export function needsReserving({ credential }: Admission, plan: Plan): boolean {
  return credential.terms.policy.rateLimit !== undefined || plan.proofs.length > 0 || plan.spends.length > 0;
}

/** The rate limit goes first, so that it also bounds the look-ups; money goes last, when nothing else can refuse. */
export async function reserve(
  exchange: Exchange,
  { credential }: Admission,
  request: StripeRequest,
  plan: Plan,
): Promise<void> {
  await countRequest(exchange, credential);
  for (const reference of plan.proofs) if (!(await ownershipOf(exchange).owns(reference))) throw NOT_OWNED;
  const charges = await budgetCharges(credential, plan.spends, (path) => lookUp(exchange)(path));
  if (charges.length === 0) return;
  const result = await charge(exchange, charges, fingerprintOf(credential, request, plan.account));
  if ("index" in result)
    throw overBudget(charges[result.index] as BudgetCharge, result.used, result.fitsInMs, exchange.plane.clock());
  exchange.reservation = result;
}

async function countRequest(exchange: Exchange, credential: Credential): Promise<void> {
  const charges = rateCharges(credential);
  const result = charges.length > 0 ? await charge(exchange, charges) : undefined;
  if (!result || !("index" in result)) return;
  const { limit, windowMs } = charges[result.index] as Charge;
  const retryAfterMs = result.fitsInMs ?? windowMs;
  const message = `The credential may make ${limit} requests in ${formatDuration(windowMs)}. Try again in ${Math.ceil(retryAfterMs / SECOND_MS)}s.`;
  // SDKs retry within seconds, so a longer wait is left to the caller.
  throw new Refusal("rate_limited", message, { retry: retryAfterMs <= 2 * SECOND_MS, retryAfterMs });
}

function charge(
  { plane }: Exchange,
  charges: readonly Charge[],
  fingerprint?: string,
): Promise<Reservation | Shortfall> {
  return plane.store.counters.reserve(charges, fingerprint).catch(() => Promise.reject(STORE_UNAVAILABLE));
}

/** Reads from Stripe as the account that the request acts as. */
function lookUp(exchange: Exchange): ReadObject {
  const { account = exchange.decision?.plan.account, context } = (exchange.request as StripeRequest).headers;
  exchange.lookUp ??= objectReader(
    exchange.plane.upstream,
    admit(exchange).stripeKey,
    { "stripe-account": account, "stripe-context": context },
    (flow) => {
      recheck(exchange);
      exchange.flow = flow;
    },
  );
  return exchange.lookUp;
}

export function ownershipOf(exchange: Exchange): Ownership {
  return new Ownership((exchange.credential as Credential).terms.policy.customer, (path) => lookUp(exchange)(path));
}

/** Gives money back to the budget only if Stripe surely moved none. If the store fails here, it stays spent. */
export async function settle(exchange: Exchange): Promise<void> {
  const { reservation, sent, upstreamStatus, decision, plane } = exchange;
  exchange.reservation = undefined;
  if (!reservation) return;
  const { counters } = plane.store;
  try {
    if (!sent || surelyMovedNothing(upstreamStatus, decision?.plan.spends ?? [])) await counters.release(reservation);
    else if (reservation.fingerprint && upstreamStatus === 200) await counters.settle(reservation.fingerprint);
  } catch (error) {
    plane.log(`a reservation could not be settled, and stays spent: ${(error as Error).message}`);
  }
}
