import { budgetOwners } from "../../core/credential/credential.ts";
import { NOTHING_KNOWN } from "../../core/objects/known.ts";
import { judge, type Verdict } from "../../core/verdict/verdict.ts";
import type { ObjectLookup } from "../../runtime/stripe/object-lookup.ts";
import type { Received } from "./receive.ts";

export interface Judged extends Received {
  readonly verdict: Verdict;
  /** Absent until `lookUp`, and after it if the policy never needs an object. */
  readonly objects: ObjectLookup | undefined;
}

/** The verdict on the request alone. Which account's objects to look up is only known from it. */
export function judgeRequest({ call, credential, admission, request, body, counted }: Received): Judged {
  const verdict = judge(admission, budgetOwners(credential), request, NOTHING_KNOWN, call.approved !== undefined);
  return { call, credential, admission, request, body, counted, verdict, objects: undefined };
}
