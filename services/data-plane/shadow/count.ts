// Counts requests on a shadow's counters, after they were answered. One shadow's requests are counted in order, so that
// an amount that Stripe refused is given back before the next request needs it.
import { setTimeout as sleep } from "node:timers/promises";
import type { UpstreamResult } from "../../core/money/settlement.ts";
import { type CounterOwner, rateCharges } from "../../core/policy/meters.ts";
import type { HoldCause } from "../../core/policy/restriction.ts";
import { Refusal } from "../../core/refusal.ts";
import type { Finding } from "../../core/roles/findings.ts";
import { unexpectedError } from "../../core/text.ts";
import { SECOND_MS, toMs } from "../../core/time.ts";
import { StoreError } from "../../store/ports/store.ts";
import { charge } from "../pipeline/count.ts";
import type { Cleared } from "../pipeline/look-up.ts";
import type { UpstreamExchange } from "../pipeline/reply.ts";
import { checkRoom, reserve, settle } from "../pipeline/reserve.ts";
import { requireStore } from "../pipeline/store-unavailable.ts";
import type { Plane } from "../plane.ts";
import { holdObjection, toObjection } from "./objection.ts";

/** A request as it would have come to a shadow's budgets, and what Stripe made of it. */
export interface ShadowSpending {
  readonly cleared: Cleared;
  readonly exchange: Pick<UpstreamExchange, "sent" | "replayed">;
  readonly result: UpstreamResult | undefined;
}

/** A request that a shadow has judged. */
export interface ShadowedRequest {
  readonly role: string;
  readonly operation: string;
  readonly timeMs: number;
  /** The shadow, as the owner of its counters. */
  readonly owner: CounterOwner;
  /** What stands unless a counter refuses the request. */
  readonly finding: Finding;
  readonly spending: ShadowSpending | undefined;
  /** About how much memory it holds. */
  readonly bytes: number;
}

/** Requests that gather for so long share one call to the store for their rate limit. */
const GATHER_MS = 20;
/** Counted later than this or than a rate limit's window, a request might be refused for those of another time. */
const MAX_WAIT_MS = 10 * SECOND_MS;

export function recordFinding(
  { shadows, metrics }: Plane,
  { owner, role, operation, timeMs }: ShadowedRequest,
  finding: Finding,
): void {
  shadows.recorder.record(owner.id, operation, finding, timeMs);
  if (typeof finding === "object") metrics?.shadowRefusals.inc({ role, reason: finding.reason });
}

/** For a request whose counters cannot be asked. */
export const withoutCounters = ({ finding }: ShadowedRequest): Finding =>
  finding === "allowed" ? "unjudged" : finding;

/** How many of so many requests the rate limit admits. */
async function countRequests(plane: Plane, owner: CounterOwner, asked: number): Promise<number> {
  const [rate] = rateCharges([owner]);
  let amount = asked;
  while (rate && amount > 0) {
    const result = await charge(plane, [{ ...rate, amount }]);
    if (!("index" in result)) break;
    amount = Math.min(amount - 1, rate.limit - result.used);
  }
  return amount;
}

/** As `hold`, `reserve` and `settle` follow each other in the pipeline. Throws the refusal of a budget. */
async function spend(plane: Plane, { cleared, exchange, result }: ShadowSpending, finding: Finding): Promise<Finding> {
  const { call, verdict } = cleared;
  requireStore(plane);
  if (verdict.kind === "hold" && !call.approved) return holdObjection(cleared, await checkRoom(plane, cleared));
  const reserved = await reserve(plane, cleared);
  if ("cause" in reserved) return holdObjection(cleared, [reserved.cause as HoldCause]);
  await settle(plane, reserved.reservation, { verdict, exchange, result });
  return finding;
}

function countInBudgets(plane: Plane, spending: ShadowSpending, finding: Finding): Promise<Finding> {
  return spend(plane, spending, finding).catch((thrown) => {
    if (!(thrown instanceof Refusal && thrown.reason === "budget_exceeded")) throw thrown;
    return toObjection(thrown, spending.cleared);
  });
}

/** Takes requests under one shadow, oldest first. */
export async function countAll(plane: Plane, batch: readonly ShadowedRequest[]): Promise<void> {
  const [{ owner }] = batch as [ShadowedRequest];
  const maxWaitMs = Math.min(MAX_WAIT_MS, toMs(owner.rateLimit?.per) || MAX_WAIT_MS);
  const waitedMs = ({ timeMs }: ShadowedRequest): number => plane.clock() - timeMs;
  const findings = new Map<ShadowedRequest, Finding>();
  try {
    const timely = batch.filter((shadowed) => waitedMs(shadowed) <= maxWaitMs);
    const admitted = await countRequests(plane, owner, timely.length);
    for (const shadowed of timely.slice(admitted)) findings.set(shadowed, { reason: "rate_limited", detail: "" });
    for (const shadowed of timely.slice(0, admitted))
      if (!shadowed.spending) findings.set(shadowed, shadowed.finding);
      else if (waitedMs(shadowed) <= MAX_WAIT_MS)
        findings.set(shadowed, await countInBudgets(plane, shadowed.spending, shadowed.finding));
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof StoreError)) plane.warn(unexpectedError(error));
  }
  for (const shadowed of batch) recordFinding(plane, shadowed, findings.get(shadowed) ?? withoutCounters(shadowed));
  if (!batch.some(({ spending }) => spending)) await sleep(GATHER_MS);
}
