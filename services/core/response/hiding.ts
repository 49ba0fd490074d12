import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { PII_FIELDS } from "../catalog/personal-data.ts";

/** What a policy keeps out of answers and events. */
export interface Hiding {
  /** In lower case, as they are compared. */
  readonly names: ReadonlySet<string>;
}

/** Nothing, if the policy hides nothing. */
export function hidingOf(policy: Policy): Hiding | undefined {
  if (policy.redact.length === 0) return undefined;
  return { names: new Set(policy.redact.flatMap((name) => (name === "pii" ? PII_FIELDS : name))) };
}
