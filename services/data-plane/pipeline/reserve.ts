// Reserves a request's amount in its budgets, and settles the reservation afterwards.
import { paymentFingerprint, surelyMovedNothing, type UpstreamResult } from "../../core/money/settlement.ts";
import { type BudgetCharge, overBudget } from "../../core/money/spending.ts";
import type { Verdict } from "../../core/verdict/verdict.ts";
import { readSlots, timeToFree, totalAmount } from "../../store/counters/meter.ts";
import type { Reservation } from "../../store/ports/counters.ts";
import type { Plane } from "../plane.ts";
import { charge } from "./count.ts";
import type { Cleared } from "./look-up.ts";

export interface Reserved extends Cleared {
  /** Absent if the request moves no money that a budget counts. */
  readonly reservation?: Reservation;
}

export async function reserve(plane: Plane, cleared: Cleared): Promise<Reserved> {
  const { call, credential, request, verdict } = cleared;
  const fingerprint = await call.share.inTurn(() => paymentFingerprint(credential, request, verdict.plan));
  const result = await charge(plane, verdict.charges, fingerprint);
  if ("index" in result)
    throw overBudget(verdict.charges[result.index] as BudgetCharge, result.used, result.fitsInMs, plane.clock());
  return { reservation: result, ...cleared };
}

/** Refuses what would not fit now, and reserves nothing. */
export async function checkRoom(plane: Plane, charges: readonly BudgetCharge[]): Promise<void> {
  const { clock } = plane;
  for (const charge of charges) {
    const slots = await readSlots(plane, charge);
    const excess = totalAmount(slots) + charge.amount - charge.limit;
    if (excess > 0) throw overBudget(charge, totalAmount(slots), timeToFree(slots, excess, clock()), clock());
  }
}

/** How far a request got at Stripe. */
interface Progress {
  verdict?: Verdict;
  exchange?: { sent: boolean };
  /** Absent unless an answer came that was surely Stripe's. */
  result?: UpstreamResult;
}

/** Gives money back to the budget only if Stripe surely moved none. If the store fails here, it stays spent. */
export async function settle(
  { store, log }: Plane,
  reservation: Reservation,
  { verdict, exchange, result }: Progress,
): Promise<void> {
  const failed = ({ message }: Error): void =>
    log(`an amount that was reserved from a budget could not be settled, so it stays counted as spent: ${message}`);
  const movedNothing = !exchange?.sent || (result && surelyMovedNothing(result, verdict?.plan.spends ?? []));
  // The caller's next request may need the money, so the answer waits for a release, but not for a settlement.
  if (movedNothing) await store.counters.release(reservation).catch(failed);
  else if (reservation.fingerprint && result?.status === 200)
    store.counters.settle(reservation.fingerprint).catch(failed);
}
