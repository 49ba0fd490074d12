import { type Refusal, unlessRefused } from "../../core/refusal.ts";
import { identify as readHead, type StripeRequest } from "../../core/request/request.ts";
import type { Authenticated } from "./authenticate.ts";
import type { Call } from "./call.ts";

export interface Identified extends Authenticated {
  /** A refusal is carried along, since a bad credential is reported first. */
  readonly request: StripeRequest | Refusal;
  /** Already read, if the credential was in it. */
  readonly body: Buffer | undefined;
}

const BRIEF_TARGET_CHARS = 256;

/** Reading it is not worth a turn. A call with a body takes one all the same, which gives a small body time to arrive. */
export const isBrief = ({ target, body }: Call): boolean => target.length <= BRIEF_TARGET_CHARS && !body;

export function identify({ call, credential, admission }: Authenticated): Identified {
  const request = readHead(call.method, call.target, unlessRefused(call.headers), call.clientAddress);
  return { call, credential, admission, request, body: undefined };
}
