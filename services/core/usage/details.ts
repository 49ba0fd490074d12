// Details of a role's requests, from which `apply` predicts what a stricter policy would refuse. Values come from the
// role's lists, the catalog or Stripe's versions, so their number is bounded. Accounts are bounded by `AccountLimit`.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { versionDate } from "../catalog/api-version.ts";
import { Cidr, parseAddress } from "../network/addresses.ts";
import type { Plan } from "../policy/restriction.ts";
import { ACCOUNT_ID, ANY, accountsNeeded, PLATFORM } from "../policy/restrictions/accounts.ts";
import { namesClone, partiesIn } from "../policy/restrictions/destinations.ts";
import type { StripeRequest } from "../request/request.ts";
import { holdsSecret } from "../text.ts";
import { detail } from "./usage.ts";

/** Recorded in place of any value that cannot be. */
export const OTHER = "other";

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

const idOrOther = (text: string): string => (ACCOUNT_ID.test(text) && !holdsSecret(text) ? text : OTHER);

/** What `accounts` and `destinations` must have to admit a request. `inForce` includes the credential's own. */
export function accountDetails(inForce: Policy, request: StripeRequest, plan: Plan | undefined): string[] {
  const { acting, named } = accountsNeeded(request, plan);
  // An organisation has no account of its own.
  const actingAs = (id: string): string => (id === PLATFORM && !plan?.underOrganisation ? id : idOrOther(id));
  // Without a list, the platform may name any account. A credential that has one needs the role to list them too.
  const namedKind = inForce.accounts.length === 0 || inForce.accounts.includes(ANY) ? "named_account" : "account";
  const details = [
    ...acting.map((id) => detail("account", actingAs(id))),
    ...named.map((id) => detail(namedKind, idOrOther(id))),
    ...partiesIn(request).map(({ value }) => detail("destination", idOrOther(value))),
  ];
  // A clone pays whom its original does, which only a look-up would tell.
  if (request.parameters.items.some(namesClone)) details.push(detail("destination", OTHER));
  return details.length > 1 ? [...new Set(details)] : details;
}

/** Call it only for a request that Stripe accepted, so that its API version is a real one. */
export function acceptedDetails(role: Policy, request: StripeRequest, addedAccount: string | undefined): string[] {
  const { version } = request.headers;
  const details: string[] = [];
  if (addedAccount) details.push(detail("added_account", role.accounts.includes(addedAccount) ? addedAccount : OTHER));
  if (version !== undefined) details.push(detail("api_version", versionDate(version) || OTHER));
  const range = role.cidrs.length > 0 && matchingRange(role, request.clientAddress ?? "");
  if (range) details.push(detail("address", range));
  return details;
}
