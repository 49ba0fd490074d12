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
}

export function admit(identified: Identified): Admitted {
  const { call, request, body } = identified;
  const admission = unlessRefused(identified.admission);
  unlessRefused(call.share.enter());
  return { call, credential: admission.credential, admission, request: unlessRefused(request), body };
}
