// All that waits for the store: the rate limit, a budget's reservation, and giving that back.
import { type Charge, rateCharges } from "../../core/money/meters.ts";
import { fingerprintOf, surelyMovedNothing } from "../../core/money/settlement.ts";
import { type BudgetCharge, overBudget } from "../../core/money/spending.ts";
import type { Decision } from "../../core/policy/decide.ts";
import { Refusal } from "../../core/refusal.ts";
import { formatDuration, SECOND_MS } from "../../core/time.ts";
import type { Reservation, Shortfall } from "../../store/store.ts";
import type { Plane } from "../plane.ts";
import type { Allowed } from "./judge.ts";
import type { Proved } from "./prove.ts";

export interface Reserved extends Proved {
  /** Absent if the request moves no money that a budget counts. */
  readonly reservation: Reservation | undefined;
}

const STORE_UNAVAILABLE = new Refusal(
  "store_unavailable",
  "The credential has a budget or rate limit, and the store that counts it is down. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

function charge({ store }: Plane, charges: readonly Charge[], fingerprint?: string): Promise<Reservation | Shortfall> {
  return store.counters.reserve(charges, fingerprint).catch(() => Promise.reject(STORE_UNAVAILABLE));
}

/** A child inherits its parent's rate limit, so its own policy tells whether there is any. */
export async function count(plane: Plane, allowed: Allowed): Promise<Allowed> {
  if (!allowed.credential.terms.policy.rateLimit) return allowed;
  const charges = rateCharges(allowed.credential);
  const result = await charge(plane, charges);
  if (!("index" in result)) return allowed;
  const { limit, windowMs } = charges[result.index] as Charge;
  const retryAfterMs = result.fitsInMs ?? windowMs;
  const message = `The credential may make ${limit} requests in ${formatDuration(windowMs)}. Try again in ${Math.ceil(retryAfterMs / SECOND_MS)}s.`;
  // SDKs retry within seconds, so a longer wait is left to the caller.
  throw new Refusal("rate_limited", message, { retry: retryAfterMs <= 2 * SECOND_MS, retryAfterMs });
}

export async function reserve(plane: Plane, proved: Proved): Promise<Reserved> {
  const { credential, request, decision, proof } = proved;
  if (proof.charges.length === 0) return { ...proved, reservation: undefined };
  const result = await charge(plane, proof.charges, fingerprintOf(credential, request, decision.plan));
  if ("index" in result)
    throw overBudget(proof.charges[result.index] as BudgetCharge, result.used, result.fitsInMs, plane.clock());
  return { ...proved, reservation: result };
}

/** How far a request got at Stripe. */
interface Fate {
  decision?: Decision;
  trip?: { sent: boolean };
  /** Absent unless an answer came that was surely Stripe's. */
  said?: { status: number; value: unknown };
}

/** Gives money back to the budget only if Stripe surely moved none. If the store fails here, it stays spent. */
export async function settle(
  { store, log }: Plane,
  reservation: Reservation,
  { decision, trip, said }: Fate,
): Promise<void> {
  const failed = ({ message }: Error): void => log(`a reservation could not be settled, and stays spent: ${message}`);
  const movedNothing =
    !trip?.sent || (said && surelyMovedNothing(said.status, said.value, decision?.plan.spends ?? []));
  // The caller's next request may need the money, so the answer waits for that, and for nothing else.
  if (movedNothing) await store.counters.release(reservation).catch(failed);
  else if (reservation.fingerprint && said?.status === 200)
    store.counters.settle(reservation.fingerprint).catch(failed);
}
