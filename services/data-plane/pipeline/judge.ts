import { type Decision, decide } from "../../core/policy/decide.ts";
import type { Received } from "./receive.ts";

export interface Judged extends Received {
  readonly decision: Decision;
}

/** Nothing refuses it, once its plan is carried out. */
export interface Allowed extends Judged {
  readonly decision: Decision & { readonly refusal: undefined };
}

export function judge({ call, credential, admission, request, body, counted }: Received): Judged {
  return { call, credential, admission, request, body, counted, decision: decide(admission, request) };
}

export function allow(judged: Judged): Allowed {
  if (!isAllowed(judged)) throw judged.decision.refusal;
  return judged;
}

const isAllowed = (judged: Judged): judged is Allowed => judged.decision.refusal === undefined;
