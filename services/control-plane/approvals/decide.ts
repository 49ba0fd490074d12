// One person's approval or denial. All decisions are in the approval's sealed record, which changes by compare-and-set,
// so control planes that decide at once cannot count a person twice, or approve a request twice.
import { type Approval, type ApprovalStatus, type Decision, isDecrypted } from "../../core/approvals/approval.ts";
import { approversOf, hasEnough, hasName, isBehind, quorumsOf, stillNeeded } from "../../core/approvals/quorum.ts";
import { isNamed } from "../../core/policy/approvers.ts";
import { operatorId } from "../../core/state/kinds/operator.ts";
import { printable } from "../../core/text.ts";
import { STATE_WORDS } from "../../core/words/approvals.ts";
import { Forecaster } from "../../runtime/approval-forecast.ts";
import type { Plane, RpcCall } from "../context.ts";
import { denied, failedPrecondition, unauthenticated } from "../inputs.ts";
import { checkAsShown } from "./etag.ts";
import { toStateEnum } from "./message.ts";

const MAX_TRIES = 20;

export interface Asked extends Pick<Decision, "action" | "comment"> {
  /** Of what the person was shown. Empty to approve whatever stands now. */
  etag: string;
  /** An earlier decision under the caller's name may be another person's, so repeating it is no success. */
  onlyIfPending: boolean;
}

/** The caller, if their approval can count toward a quorum. */
function asPerson({ gate, approvals }: Plane, { actor, person }: RpcCall, approval: Approval): Decision["person"] {
  if (!person) return undefined;
  const credential = approvals.credential(approval);
  if (person.aliases.some((name) => isBehind(credential, name) || hasName(approval.requestedBy ?? [], name)))
    return undefined;
  const operator = gate.state.operators.row(operatorId(actor))?.value;
  if (!operator) throw unauthenticated(`The operator '${actor}' has just been deleted.`);
  return { ...person, createTimeMs: operator.createTimeMs };
}

function checkCounts(call: RpcCall, approval: Approval, { by, person }: Decision): void {
  const quorums = quorumsOf(approval);
  if (quorums.length === 0) return;
  if (!call.person)
    throw denied(
      `${approval.id} needs named people to approve it, and the admin token is nobody's. Use an operator's token, or sign in.`,
    );
  if (!person)
    throw denied(
      `'${by}' signed the credential that sent ${approval.id} or its root, or signed in for it. Someone else must approve it.`,
    );
  if (!quorums.some((quorum) => isNamed(quorum, by, person.groups)))
    throw denied(
      `'${by}' is not among the approvers of ${approval.id}: ${printable(approversOf(approval).join(", "))}.`,
    );
}

/** Whether the caller made this decision, under any of their names. */
const isBy = ({ actor, person }: RpcCall, decision: Decision): boolean =>
  (person?.aliases ?? [actor]).some((name) => hasName(decision.person?.aliases ?? [decision.by], name));

const hasDecided = (call: RpcCall, { decisions }: Approval, { action }: Asked): boolean =>
  decisions.some((decision) => decision.action === action && !decision.isIgnored && isBy(call, decision));

/** Returns undefined on a version conflict. */
async function addDecision(plane: Plane, call: RpcCall, stored: Approval, asked: Asked): Promise<Approval | undefined> {
  const { approvals, store, clock } = plane;
  const { action, comment } = asked;
  const decision = { action, comment, by: call.actor, timeMs: clock(), person: asPerson(plane, call, stored) };
  const isRepeat = hasDecided(call, stored, asked);
  const decisions = isRepeat ? stored.decisions : [...stored.decisions, decision];
  if (action === "approve") {
    if (!(await approvals.heldRequest(stored)))
      throw failedPrecondition(
        `The stored request of ${stored.id} is damaged or was tampered with, so it can only be denied.`,
      );
    // A budget that has filled since the request was held, or a rule that is new, needs its approvers too.
    const forecast = await new Forecaster(plane).forecast(stored);
    const current = forecast.approval;
    checkCounts(call, current, decision);
    if (asked.etag) checkAsShown(forecast, asked.etag);
    if (!hasEnough({ ...current, decisions })) {
      if (isRepeat && asked.onlyIfPending)
        throw failedPrecondition(
          `${stored.id} was approved under your name already, so this changed nothing. ${stillNeeded(current)}`,
        );
      return isRepeat ? stored : approvals.update(stored, { decisions });
    }
  }
  const [{ epoch }, storeTimeMs] = await Promise.all([store.feed.leases(), store.approvals.now()]);
  const verdict = { action, comment, by: decision.by, timeMs: decision.timeMs, storeTimeMs, epoch };
  return approvals.update(stored, { state: action === "approve" ? "approved" : "denied", decisions, verdict });
}

function tooLate(approval: ApprovalStatus): Error {
  const { id, state, detail } = approval;
  const verdict = isDecrypted(approval) && approval.verdict;
  return failedPrecondition(
    verdict
      ? `${id} was ${verdict.action === "approve" ? "approved" : "denied"} by ${verdict.by} already, and the first decision is final, so this changed nothing. ${STATE_WORDS[toStateEnum(approval)].meaning}`
      : `${id} is ${state}, and can no longer be decided. ${detail}`.trim(),
  );
}

export async function decide(
  plane: Plane,
  call: RpcCall,
  read: () => Promise<ApprovalStatus>,
  asked: Asked,
): Promise<Approval> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const approval = await read();
    if (!isDecrypted(approval)) throw tooLate(approval);
    if (approval.state === "pending") {
      const decided = await addDecision(plane, call, approval, asked);
      if (decided) return decided;
      continue;
    }
    if (approval.verdict?.action !== asked.action || !hasDecided(call, approval, asked)) throw tooLate(approval);
    // An earlier call may have stored the denial and then failed.
    if (asked.action === "deny") await plane.approvals.recordEnding(approval);
    if (asked.onlyIfPending) throw tooLate(approval);
    return approval;
  }
  throw failedPrecondition("The approval keeps changing in the store. Try again.");
}
