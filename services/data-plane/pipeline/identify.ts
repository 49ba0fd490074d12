import { type Refusal, unlessRefused } from "../../core/refusal.ts";
import { identify as readHead, type StripeRequest } from "../../core/request/request.ts";
import type { Call } from "./call.ts";

export interface Identified {
  readonly call: Call;
  /** A bad URL is carried along: a bad credential is reported first, and yet is logged with its operation. */
  readonly request: StripeRequest | Refusal;
}

export function identify(call: Call): Identified {
  return { call, request: readHead(call.method, call.target, unlessRefused(call.headers), call.clientAddress) };
}

export const isOAuth = ({ target }: Call): boolean => target.startsWith("/oauth/");
