import type { Credential } from "../core/credential/credential.ts";
import { type Admission, hasEnded } from "../core/gate.ts";
import { checkNeeds } from "../core/policy/needs.ts";
import { malformed, Refusal, unlessRefused } from "../core/refusal.ts";
import { valuesOf } from "../core/request/parameters.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { CLIENT_SECRET } from "../core/request/rewrite.ts";
import { SECOND_MS } from "../core/time.ts";
import { CUT_SHORT } from "../runtime/listening/body.ts";
import type { Exchange } from "./exchange.ts";

const FEED_STALE = new Refusal(
  "feed_stale",
  "The proxy cannot tell which credentials are revoked, so it serves none. Try again shortly.",
  { retry: true, retryAfterMs: SECOND_MS },
);

export function authenticate(exchange: Exchange, text: string): Admission {
  exchange.credential = unlessRefused(exchange.plane.gate.verifier.verify(text));
  return admit(exchange);
}

/** OAuth clients send the key in a header, as `client_secret`, or both. */
export function oauthCredential(inHeader: string, { parameters }: StripeRequest): string {
  const texts = new Set([inHeader, ...valuesOf(parameters.items, CLIENT_SECRET)].filter((text) => text !== ""));
  if (texts.size > 1) throw malformed("`client_secret` must be the same credential as in the Authorization header.");
  return [...texts][0] ?? "";
}

/** Whether the credential works at this moment: the lease, revocation and expiry. */
export function admit({ plane, credential }: Exchange): Admission {
  const admission = plane.gate.admit(credential as Credential, plane.clock());
  // A stale copy of the feed is still right about what it has seen end.
  if (!plane.feed.fresh && !hasEnded(admission)) throw FEED_STALE;
  return unlessRefused(admission);
}

/** Asked again just before the last byte of anything goes to Stripe, since time has passed since the decision. */
export function recheck(exchange: Exchange): void {
  if (exchange.closed) throw CUT_SHORT;
  unlessRefused(checkNeeds(exchange.decision?.needs ?? [], admit(exchange).mask));
}
