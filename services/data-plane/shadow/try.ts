// Tries a role's shadow on a request that its policy has sent to Stripe. It runs once the answer is on its way, changes
// nothing that the pipeline reads, and never throws.
import type { Credential, Following } from "../../core/credential/credential.ts";
import { KIB } from "../../core/limits.ts";
import { readPaymentAnswer } from "../../core/money/payments.ts";
import { mayStillMove } from "../../core/money/settlement.ts";
import type { Reason } from "../../core/refusal.ts";
import { unexpectedError } from "../../core/text.ts";
import type { Forwarded } from "../pipeline/forward.ts";
import type { Plane } from "../plane.ts";
import { countAll, recordFinding, type ShadowedRequest, type ShadowSpending, withoutCounters } from "./count.ts";
import { type Judgement, judgeUnderShadow } from "./judge.ts";

/** It leaves out the answer and what was looked up, which may be large. */
function toSpending(forwarded: Forwarded, credential: Credential, { passed }: Judgement): ShadowSpending | undefined {
  if (!passed || passed.verdict.charges.length === 0) return undefined;
  const {
    verdict,
    evidence: { answer },
  } = passed;
  const { call, admission, request, body, counted, exchange, result } = forwarded;
  // Attempts at a payment are kept by tenant, and the shadow's must stay apart from the policy's.
  const apart = { ...credential, tenant: (credential.role as Following).counterOwner.id };
  return {
    cleared: { call, credential: apart, admission, request, body, counted, verdict, objects: undefined },
    exchange: { sent: true, replayed: exchange.replayed },
    result: result && { status: result.status, mayStillMove: mayStillMove(answer), payment: readPaymentAnswer(answer) },
  };
}

/** The call's own objects, its bytes and their text. */
const heldBytes = ({ request, body }: Forwarded): number =>
  8 * KIB + 2 * (request.target.length + (Buffer.isBuffer(body) ? body.length : 0));

function judgeAndCount(plane: Plane, forwarded: Forwarded, operation: string, timeMs: number): Reason | undefined {
  const { name: role, signed, shadow } = forwarded.credential.role as Following;
  const credential = shadow?.applyTo(signed) as Credential;
  const owner = (credential.role as Following).counterOwner;
  const judgement = judgeUnderShadow(plane, forwarded, credential);
  const { finding, isEarly } = judgement;
  const spending = toSpending(forwarded, credential, judgement);
  const shadowed: ShadowedRequest = {
    role,
    operation,
    timeMs,
    owner,
    finding,
    spending,
    bytes: spending ? heldBytes(forwarded) : KIB,
  };

  if (isEarly || !(owner.rateLimit || spending)) recordFinding(plane, shadowed, finding);
  else if (!plane.shadows.backlog.add(owner.id, shadowed, (batch) => countAll(plane, batch)))
    recordFinding(plane, shadowed, withoutCounters(shadowed));
  return typeof finding === "object" ? finding.reason : undefined;
}

/** Returns the reason for which the shadow would have refused or held the request, unless that comes from a counter. */
export function tryShadow(plane: Plane, forwarded: Forwarded, operation: string, timeMs: number): Reason | undefined {
  const shadow = forwarded.credential.role?.shadow;
  if (!shadow) return undefined;
  try {
    return judgeAndCount(plane, forwarded, operation, timeMs);
  } catch (error) {
    plane.warn(`data-plane: a shadow could not judge a request: ${unexpectedError(error)}`);
    plane.shadows.recorder.record(shadow.uid, operation, "unjudged", timeMs);
    return undefined;
  }
}
