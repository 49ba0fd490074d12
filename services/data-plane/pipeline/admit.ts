import type { Admission } from "../../core/access/gate.ts";
import type { Credential } from "../../core/credential/credential.ts";
import { unlessRefused } from "../../core/refusal.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import type { Identified } from "./identify.ts";

/** The credential works, there is room for the call, and its URL could be read. */
export interface Admitted extends Identified {
  readonly credential: Credential;
  readonly admission: Admission;
  readonly request: StripeRequest;
  /** It has been counted against the rate limit, as a held request was when it asked. */
  readonly counted: boolean;
}

export function admit(identified: Identified): Admitted {
  const { call, body } = identified;
  const admission = unlessRefused(identified.admission);
  unlessRefused(call.share.enter());
  const request = unlessRefused(identified.request);
  // The query's parameters. A body's are held as they are read.
  unlessRefused(call.share.hold(request.parameters.weightBytes));
  return { call, credential: admission.credential, admission, request, body, counted: call.approved !== undefined };
}
