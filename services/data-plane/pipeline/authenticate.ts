import { type Admission, hasEnded, isPaused } from "../../core/access/gate.ts";
import { type Credential, getRootId } from "../../core/credential/credential.ts";
import { Refusal, tryAgainShortly } from "../../core/refusal.ts";
import { ANONYMOUS } from "../../runtime/capacity.ts";
import type { Plane } from "../plane.ts";
import type { Call } from "./call.ts";

export interface Authenticated {
  readonly call: Call;
  /** Absent unless the signature is valid. */
  readonly credential: Credential | undefined;
  /** A refusal is carried along, so that it is logged with the operation. */
  readonly admission: Admission | Refusal;
}

export const FEED_STALE = tryAgainShortly(
  "feed_stale",
  "The proxy cannot check for revocations at the moment, so it is refusing this request.",
);

const TOO_LATE = new Refusal("approval_denied", "An attempt to send it stalled for five minutes.", { retry: true });

/** Runs first, since it decides whose share of the capacity all further work counts against. */
export function authenticate(plane: Plane, call: Call, text: string): Authenticated {
  const verified = call.approved?.credential ?? plane.gate.verifier.verify(text);
  const credential = verified instanceof Refusal ? undefined : plane.gate.inForce(verified);
  const admission = credential ? admissionNow(plane, call, credential) : (verified as Refusal);
  call.share.assignTo(admission instanceof Refusal ? ANONYMOUS : getRootId(admission.credential));
  return { call, credential, admission };
}

/** What the credential may do at this moment, by the lease, the feed and the clock. */
export function admissionNow(
  { gate, feed, clock }: Plane,
  { approved }: Call,
  credential: Credential,
): Admission | Refusal {
  if (approved && clock() >= approved.sendByMs) return TOO_LATE;
  // A held request outlives its credential, so expiry is not checked again.
  const admission = gate.admit(credential, approved ? credential.issueTimeMs : clock());
  // A revocation or expiry is final, so even a stale copy of the feed may report it.
  if (feed.fresh || hasEnded(admission)) return admission;
  const isServed = !approved && credential.roleUid !== undefined && feed.servesWhenStale(credential.roleUid);
  // Any other refusal may come only from what this copy lacks, and must not tell the caller to give up.
  return isServed && (!(admission instanceof Refusal) || isPaused(admission)) ? admission : FEED_STALE;
}
