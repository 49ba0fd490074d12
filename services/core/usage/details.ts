// What a role's usage keeps beside its operations, so that a narrowing can be tried against it. No value is a caller's
// own text, and none has more kinds than the role's lists, the catalog or Stripe's versions.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { dateOf } from "../catalog/api-version.ts";
import { Cidr, parseAddress } from "../network/addresses.ts";
import { PLATFORM, subjectsOf } from "../policy/restrictions/accounts.ts";
import { partiesIn } from "../policy/restrictions/destinations.ts";
import type { StripeRequest } from "../request/request.ts";
import { detail } from "./usage.ts";

/** Stands for all that a role's list does not name. */
export const OTHER = "other";
const AS_PLATFORM = detail("account", PLATFORM);

/** Rounded up to two digits, so that it can be compared exactly with a round limit. */
export function amountDetail(kind: string, currency: string, amountMinor: number): string {
  const unit = 10 ** Math.max(0, String(amountMinor).length - 2);
  return detail("amount", `${kind}:${currency}:${Math.ceil(amountMinor / unit) * unit}`);
}

/** Each role's, parsed once. */
const RANGES = new WeakMap<Policy, Cidr[]>();

function rangeOf(role: Policy, clientAddress: string): string | undefined {
  const ranges = RANGES.get(role) ?? role.cidrs.map((text) => new Cidr("", text));
  RANGES.set(role, ranges);
  const address = parseAddress(clientAddress);
  return role.cidrs[ranges.findIndex((range) => range.has(address))];
}

const listed = (items: readonly string[], id: string): string => (items.includes(id) ? id : OTHER);

/** For a request that Stripe took, and whose version is therefore one of Stripe's. */
export function detailsOf(role: Policy, request: StripeRequest, addedAccount: string | undefined): string[] {
  const { account, context, version } = request.headers;
  const actingAs = context?.split("/").at(-1) ?? account ?? addedAccount ?? subjectsOf(request)[0];
  const details = [actingAs === undefined ? AS_PLATFORM : detail("account", listed(role.accounts, actingAs))];
  if (addedAccount) details.push(detail("added_account", listed(role.accounts, addedAccount)));
  if (version !== undefined) details.push(detail("api_version", dateOf(version) || OTHER));
  for (const { value } of partiesIn(request)) {
    const paid = detail("destination", listed(role.destinations, value));
    if (!details.includes(paid)) details.push(paid);
  }
  const range = role.cidrs.length > 0 && rangeOf(role, request.clientAddress ?? "");
  if (range) details.push(detail("address", range));
  return details;
}
