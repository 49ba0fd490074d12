// Grants that a restriction in the same policy always refuses.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed } from "../catalog/grants.ts";
import type { Operation } from "../catalog/operations.ts";
import { HANGING_OBJECTS } from "../catalog/owners.ts";
import { confineTarget } from "../ownership/target.ts";
import { Refusal } from "../refusal.ts";
import type { RequestHeaders } from "../request/headers.ts";
import { identify } from "../request/request.ts";
import { NONE } from "./allow-list.ts";

/** Tries the operation bare, and with each parameter that names another object. Every id is the customer's. */
function worksForCustomer({ route, path, references, action, returns }: Operation, customer: string): boolean {
  // Expanding one from the customer's own object needs this grant.
  if (action === "retrieve" && HANGING_OBJECTS.has(returns)) return true;
  const [method = ""] = route.split(" ");
  const queries = ["", ...Object.keys(references).map((name) => `?${name}=${customer}`)];
  return queries.some((query) => {
    const request = identify(method, path.replaceAll("{}", customer) + query, {} as RequestHeaders);
    return request instanceof Refusal || !confineTarget(customer, request, { additions: [], proofs: [] });
  });
}

export function whyAlwaysRefused(operation: Operation, policy: Policy): string | undefined {
  const hiding = policy.anonymize ? "anonymize" : policy.redact.length > 0 && "redact";
  if (hiding && operation.download) return `nothing can be hidden in a file, so \`${hiding}\` refuses every download`;
  if (policy.customer && !worksForCustomer(operation, policy.customer))
    return "`customer` refuses what cannot be limited to one customer";
  const paysNobody = policy.destinations.includes(NONE) && operation.name === "transfers:create";
  return paysNobody ? "`destinations` allows no account" : undefined;
}

/** A grant that opens several operations counts only if none of them can work. */
function whyUnusable(grant: string, policy: Policy): string | undefined {
  const { operations } = grantNamed(grant);
  const isUsable = operations.some((operation) => !whyAlwaysRefused(operation, policy));
  return isUsable || !operations[0] ? undefined : whyAlwaysRefused(operations[0], policy);
}

/**
 * Only grants that were written are reported. A credential for one customer may well leave part of its role unused.
 * `inForce` also has the restrictions of the role or parent.
 */
export function unusableGrantWarnings(written: Policy, inForce: Policy): string[] {
  return written.grants.flatMap((grant) => {
    const cause = whyUnusable(grant, inForce);
    return cause
      ? [`The grant '${grant}' can never be used, because ${cause}. Remove it, or give it to another credential.`]
      : [];
  });
}
