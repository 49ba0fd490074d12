import { type Credential, rootIdOf } from "../../core/credential/credential.ts";
import { type Admission, hasEnded } from "../../core/gate.ts";
import { Refusal } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import { NOBODY } from "../../runtime/capacity.ts";
import type { Plane } from "../plane.ts";
import type { Call } from "./call.ts";

export interface Authenticated {
  readonly call: Call;
  /** Absent unless the signature holds. */
  readonly credential: Credential | undefined;
  /** A refusal is carried along, so that it is logged with the operation. */
  readonly admission: Admission | Refusal;
}

const FEED_STALE = new Refusal(
  "feed_stale",
  "The proxy cannot tell which credentials are revoked, so it serves none. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

/** It goes first, since it says whose share of the proxy all further work is taken from. */
export function authenticate(plane: Plane, call: Call, text: string): Authenticated {
  const verified = plane.gate.verifier.verify(text);
  const credential = verified instanceof Refusal ? undefined : plane.gate.inForce(verified);
  const admission = credential ? admissionNow(plane, credential) : (verified as Refusal);
  call.share.belongTo(admission instanceof Refusal ? NOBODY : rootIdOf(admission.credential));
  return { call, credential, admission };
}

/** What the credential may do at this moment, by the lease, the feed and the clock. */
export function admissionNow({ gate, feed, clock }: Plane, credential: Credential): Admission | Refusal {
  const admission = gate.admit(credential, clock());
  // A stale copy of the feed is still right about what it has seen end.
  return feed.fresh || hasEnded(admission) ? admission : FEED_STALE;
}
