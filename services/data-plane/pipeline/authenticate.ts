import type { Credential } from "../../core/credential/credential.ts";
import { type Admission, hasEnded } from "../../core/gate.ts";
import { Refusal, unlessRefused } from "../../core/refusal.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { Plane } from "../plane.ts";
import { type Identified, isOAuth } from "./identify.ts";
import { oauthCredential, readParameters } from "./parameters.ts";

/** The signature holds. */
export interface Verified extends Identified {
  readonly credential: Credential;
  /** Already read, if the credential was in it. */
  readonly body: Buffer | undefined;
}

/** The credential works, and the URL could be read. */
export interface Admitted extends Verified {
  readonly request: StripeRequest;
  readonly admission: Admission;
}

const FEED_STALE = new Refusal(
  "feed_stale",
  "The proxy cannot tell which credentials are revoked, so it serves none. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

export async function verify({ gate }: Plane, { call, request }: Identified): Promise<Verified> {
  unlessRefused(call.share.refusal);
  // An OAuth call may have its credential in the body alone.
  const oauth = call.credentialText === "" && isOAuth(call) ? unlessRefused(request) : undefined;
  const body = oauth && (await readParameters(call, oauth));
  const text = oauth ? oauthCredential(call, oauth) : call.credentialText;
  return { call, request, credential: unlessRefused(gate.verifier.verify(text)), body };
}

export function admit(plane: Plane, { call, request, credential, body }: Verified): Admitted {
  const admission = admissionNow(plane, credential);
  return { call, request: unlessRefused(request), credential, body, admission };
}

/** What the credential may do at this moment, by the lease, the feed and the clock. Throws if that is nothing. */
export function admissionNow({ gate, feed, clock }: Plane, credential: Credential): Admission {
  const admission = gate.admit(credential, clock());
  // A stale copy of the feed is still right about what it has seen end.
  if (!feed.fresh && !hasEnded(admission)) throw FEED_STALE;
  return unlessRefused(admission);
}
