import { OPERATIONS, resourceOf } from "./operations.ts";

/** Parts, such as a capability, go with the resource that reads them. */
const PART_RESOURCES = new Map(
  OPERATIONS.filter(({ access, returns }) => access === "read" && returns !== "")
    .reverse()
    .map(({ returns, resource }) => [returns, resource]),
);

/** The resource whose read grant shows an event about this kind of object. */
export function eventResourceOf(object: string, eventType: string): string | undefined {
  // The same two kinds of object hang from accounts and from customers.
  if (object === "card" || object === "bank_account")
    return eventType.startsWith("account.") ? "external_accounts" : "sources";
  return resourceOf(object) ?? PART_RESOURCES.get(object);
}
