// Details of a role's requests, from which `apply` predicts what a stricter policy would refuse. Values come from the
// role's lists, the catalog or Stripe's versions, never from the caller, so their number is bounded.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { versionDate } from "../catalog/api-version.ts";
import { Cidr, parseAddress } from "../network/addresses.ts";
import { findSubjects, PLATFORM } from "../policy/restrictions/accounts.ts";
import { partiesIn } from "../policy/restrictions/destinations.ts";
import type { StripeRequest } from "../request/request.ts";
import { detail } from "./usage.ts";

/** Recorded in place of any value that is not in the role's list. */
export const OTHER = "other";
const AS_PLATFORM = detail("account", PLATFORM);

/** Rounded up to two digits, so that it can be compared exactly with a round limit. */
export function amountDetail(kind: string, currency: string, amountMinor: number): string {
  const unit = 10 ** Math.max(0, String(amountMinor).length - 2);
  return detail("amount", `${kind}:${currency}:${Math.ceil(amountMinor / unit) * unit}`);
}

/** Each role's `cidrs`, parsed once. */
const RANGES = new WeakMap<Policy, Cidr[]>();

function matchingRange(role: Policy, clientAddress: string): string | undefined {
  const ranges = RANGES.get(role) ?? role.cidrs.map((text) => new Cidr("", text));
  RANGES.set(role, ranges);
  const address = parseAddress(clientAddress);
  return role.cidrs[ranges.findIndex((range) => range.has(address))];
}

const listedOrOther = (items: readonly string[], id: string): string => (items.includes(id) ? id : OTHER);

/** Call it only for a request that Stripe accepted, so that its API version is a real one. */
export function requestDetails(role: Policy, request: StripeRequest, addedAccount: string | undefined): string[] {
  const { account, context, version } = request.headers;
  const actingAs = context?.split("/").at(-1) ?? account ?? addedAccount ?? findSubjects(request)[0];
  const details = [actingAs === undefined ? AS_PLATFORM : detail("account", listedOrOther(role.accounts, actingAs))];
  if (addedAccount) details.push(detail("added_account", listedOrOther(role.accounts, addedAccount)));
  if (version !== undefined) details.push(detail("api_version", versionDate(version) || OTHER));
  for (const { value } of partiesIn(request)) {
    const paid = detail("destination", listedOrOther(role.destinations, value));
    if (!details.includes(paid)) details.push(paid);
  }
  const range = role.cidrs.length > 0 && matchingRange(role, request.clientAddress ?? "");
  if (range) details.push(detail("address", range));
  return details;
}
