// A request that a rule or a budget asks about stops here, and is stored in place of being sent. It reserves no money.
import {
  type Approval,
  type ApprovalStatus,
  digest,
  isDecrypted,
  isWaiting,
  mayHaveRun,
  requesterId,
} from "../../core/approvals/approval.ts";
import { isBudgetCause } from "../../core/approvals/causes.ts";
import { shortOf } from "../../core/approvals/quorum.ts";
import { budgetOwners } from "../../core/credential/credential.ts";
import { KIB, LIMITS } from "../../core/limits.ts";
import { isWithin, largestAmount } from "../../core/money/at-risk.ts";
import { asks } from "../../core/policy/budgets/scope.ts";
import { cannotHold, type HoldCause } from "../../core/policy/restriction.ts";
import { Refusal, unlessRefused } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { Passed } from "../../core/verdict/verdict.ts";
import { approvalRequired, asItStands, earlierAnswer } from "../approvals/answers.ts";
import { digestRequest, heldAccount, newApproval, pathWithoutQuery, toHeldRequest } from "../approvals/new-approval.ts";
import type { Plane } from "../plane.ts";
import type { Answer } from "./call.ts";
import { type Cleared, findAmounts } from "./look-up.ts";
import { checkRoom, type Reserved, reserve } from "./reserve.ts";
import { orStoreUnavailable, requireStore } from "./store-unavailable.ts";

/** The request was held and sent before, and this is Stripe's answer. */
export interface Replayed extends Cleared {
  readonly replay: { approvalId: string; requestId: string | undefined; answer: Answer };
}

export const isReplayed = (cleared: Cleared): cleared is Replayed => "replay" in cleared;

const MAX_TRIES = 5;
const CONTENDED = new Refusal("overloaded", "Several copies of this request arrived at once. Try again shortly.", {
  retry: true,
  retryAfterMs: SECOND_MS,
});

/** Whether it may be the retry of a request that a budget held. That budget may have room by now. */
function mayRetryBudgetHold({ call, credential, request, verdict }: Cleared): boolean {
  if (call.approved || !request.headers.idempotencyKey || !verdict.plan.budgeted) return false;
  return budgetOwners(credential).some(({ budgets }) => budgets.some(asks));
}

/**
 * Includes the retry of an approved request that has left nothing to move, such as a full refund: nothing asks now, but
 * it must get its answer.
 */
export function concernsApprovals(cleared: Cleared): boolean {
  const { call, request, verdict } = cleared;
  if (call.approved || verdict.kind === "hold") return true;
  if (verdict.charges.length === 0 && mayRetryBudgetHold(cleared)) return true;
  const mayHaveAsked = verdict.plan.ruling?.undecided.some(({ action }) => action === "ask");
  return Boolean(mayHaveAsked && request.headers.idempotencyKey && largestAmount(verdict.amounts)?.amountMinor === 0);
}

/** The dedupe key by which a retry finds its approval. */
const retryKey = (requestDigest: string, { request }: Cleared): string =>
  digest(requestDigest, request.headers.idempotencyKey);

/** What was approved must still be what would happen. */
function checkUnchanged(cleared: Cleared, approval: Approval): void {
  const reason = approval.causes.every(isBudgetCause) ? "budget_exceeded" : "rule_refused";
  const changed = (what: string): Refusal => new Refusal(reason, `Since it was held, ${what}.`);
  if (heldAccount(cleared) !== approval.account || cleared.credential.terms.policy.customer !== approval.customer)
    throw changed("its role has changed to another account or customer");
  if (!isWithin(cleared.verdict.amounts, approval.amounts))
    throw changed("its amount has risen, or can no longer be known");
  if (cleared.verdict.causes.some(({ quorum }) => shortOf(quorum, approval) > 0))
    throw changed("its role has changed to need other approvers. Send it again as a new request");
}

/**
 * Refuses an agent's reworded retry of a held request. Stripe would refuse it too, but only after a person had approved
 * it, and by then Stripe may have forgotten the key.
 */
async function checkKeyUnused({ approvals }: Plane, { credential }: Cleared, id: string | undefined): Promise<void> {
  const earlier = id === undefined ? undefined : await approvals.read(id);
  if (!earlier || !isDecrypted(earlier) || earlier.requester !== requesterId(credential)) return;
  if (!isWaiting(earlier) && !mayHaveRun(earlier)) return;
  throw new Refusal(
    "request_malformed",
    `A different request was held under this idempotency_key (${id}), so this one was not held or sent. Use a new key only for a new task.`,
    { approvalId: id },
  );
}

const withVerdict = (cleared: Cleared, changes: Partial<Passed>): Cleared => ({
  ...cleared,
  verdict: { ...cleared.verdict, ...changes },
});

export function checkHeldSize(cleared: Cleared, cause: HoldCause | undefined): Refusal | undefined {
  const { body, request } = cleared;
  const bytes = ((body as Buffer | undefined)?.length ?? 0) + request.target.length - pathWithoutQuery(cleared).length;
  const isTooLarge = cause && bytes > LIMITS.heldBytes;
  return isTooLarge ? cannotHold(cause, `a request over ${LIMITS.heldBytes / KIB} KiB cannot be held.`) : undefined;
}

async function holdOrReplay(plane: Plane, cleared: Cleared): Promise<Replayed | undefined> {
  requireStore(plane);
  const { approvals, store } = plane;
  const { call, credential, request, admission, verdict } = cleared;
  const [cause] = verdict.causes;
  unlessRefused(checkHeldSize(cleared, cause));
  const requestDigest = await call.share.inTurn(() => digestRequest(cleared));
  const { idempotencyKey } = request.headers;
  const dedupeKeys = idempotencyKey ? [requestDigest, retryKey(requestDigest, cleared)] : [requestDigest];
  if (idempotencyKey && call.via === "mcp") dedupeKeys.push(digest("key", requesterId(credential), idempotencyKey));
  // The index of dedupe keys is not authenticated, so the approval's own digest must match.
  const read = async (id: string | undefined): Promise<ApprovalStatus | undefined> => {
    const found = id === undefined ? undefined : await approvals.read(id);
    return found && isDecrypted(found) && found.requestDigest !== requestDigest ? undefined : found;
  };

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const [latestId, underKeyId, sameKeyId] = await store.approvals.find(dedupeKeys);
    const underKey = await read(underKeyId);
    if (underKey && isWaiting(underKey))
      throw approvalRequired(admission, await asItStands(plane, underKey as Approval));
    if (underKey) return { replay: await earlierAnswer(plane, admission, underKey), ...cleared };
    if (!cause) return undefined;
    if (sameKeyId !== latestId) await checkKeyUnused(plane, cleared, sameKeyId);
    const latest = await read(latestId);
    if (latest && isWaiting(latest)) {
      for (const key of dedupeKeys.slice(1)) await store.approvals.addDedupeKey(latest.id, key);
      throw approvalRequired(admission, await asItStands(plane, latest as Approval));
    }
    const [causes, amounts] = [await checkRoom(plane, cleared), await findAmounts(cleared)];
    const approval = await newApproval(plane, withVerdict(cleared, { causes, amounts }), requestDigest, latest);
    const result = await approvals.add(approval, toHeldRequest(cleared, approval.idempotencyKey), dedupeKeys, latestId);
    if (result === "raced") continue;
    if (result === "full")
      throw cannotHold(
        cause,
        `${LIMITS.waitingApprovals} requests are already waiting. Try again once some are approved or denied.`,
      );
    plane.notifier?.held(approval);
    throw approvalRequired(admission, approval);
  }
  throw CONTENDED;
}

/** Throws `approval_required`, or returns Stripe's earlier answer. Returns undefined if the request may be sent. */
export async function hold(plane: Plane, cleared: Cleared): Promise<Replayed | undefined> {
  const { approved } = cleared.call;
  if (!approved) return orStoreUnavailable(plane, holdOrReplay(plane, cleared));
  checkUnchanged(cleared, approved.approval);
  return undefined;
}

/** Only the store can tell that a budget lacks room, so a request that the verdict allows may still be held here. */
export async function reserveOrHold(
  plane: Plane,
  cleared: Cleared,
  mayBeRetry = mayRetryBudgetHold(cleared),
): Promise<Reserved | Replayed> {
  const { share } = cleared.call;
  const unlessHeld = mayBeRetry ? await share.inTurn(() => retryKey(digestRequest(cleared), cleared)) : undefined;
  const result = await reserve(plane, cleared, unlessHeld);
  if (!("cause" in result)) return result;
  const held = result.cause ? withVerdict(cleared, { kind: "hold", causes: [result.cause] }) : cleared;
  // Only a dedupe key whose approval is gone leaves it neither held nor answered.
  return (await hold(plane, held)) ?? reserveOrHold(plane, cleared, false);
}
