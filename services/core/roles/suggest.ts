// The narrowest policy that serves a role's recorded calls. It is the role's own with fewer grants, accounts and
// destinations, so it keeps every other restriction and allows nothing that the role refuses.
import type { GetUsageResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed, maskOf, withoutImplied } from "../catalog/grants.ts";
import { covers, NONE } from "../policy/allow-list.ts";
import { ANY, findSoleAccount, listsAccount, PLATFORM } from "../policy/restrictions/accounts.ts";
import { MAX_ACCOUNTS } from "../usage/account-limit.ts";
import { OTHER } from "../usage/details.ts";
import { callInWords, grantsInUse } from "../usage/unrecognized.ts";
import { UNKNOWN_OPERATION, WEBHOOK_OPERATION } from "../usage/usage.ts";
import { count } from "../words/numbers.ts";

/** With fewer calls, a suggestion comes with a warning. */
const ENOUGH_CALLS = 100;

export interface Suggestion {
  policy: Policy;
  /** How many calls it was learned from. */
  calls: number;
  warnings: string[];
}

/** A list, or why usage cannot give one. */
type Learned = string[] | { open: string };

const UNKNOWN_ROUTE = { open: "a list would refuse the routes that this release does not know" };
const INCOMPLETE = { open: "some calls were recorded without their accounts, as an older release did" };
const TOO_MANY = {
  open: `usage does not have them all: there are over ${MAX_ACCOUNTS}, or some were recorded as \`other\``,
};

const valuesOf = ({ details }: GetUsageResponse, ...kinds: string[]): string[] => [
  ...new Set(details.filter(({ kind }) => kinds.includes(kind)).map(({ value }) => value)),
];

const isComplete = (values: readonly string[]): boolean =>
  !values.includes(OTHER) && values.filter((value) => value !== PLATFORM).length <= MAX_ACCOUNTS;

const sum = (counts: readonly bigint[]): number => Number(counts.reduce((total, each) => total + each, 0n));

function allowedCount({ operations }: GetUsageResponse, isCounted: (operation: string) => boolean): number {
  return sum(operations.filter(({ operation }) => isCounted(operation)).map(({ allowedCount }) => allowedCount));
}

/** Each call counts for at least one account. Release 2 counted only those that Stripe accepted. */
function lacksAccounts(usage: GetUsageResponse): boolean {
  const counted = usage.details.filter(({ kind }) => kind === "account" || kind === "named_account");
  const calls = allowedCount(usage, (name) => name !== WEBHOOK_OPERATION && name !== UNKNOWN_OPERATION);
  return sum(counted.map(({ count }) => count)) < calls;
}

const usesUnknownRoute = ({ unrecognizedCalls }: GetUsageResponse): boolean =>
  unrecognizedCalls.some(({ path, acceptedCount }) => acceptedCount > 0n && !path.includes("?"));

function learnAccounts(policy: Policy, usage: GetUsageResponse): Learned {
  const held = policy.accounts;
  if (held.length === 0 || findSoleAccount(policy)) return held;
  if (allowedCount(usage, (name) => name === WEBHOOK_OPERATION) > 0)
    return { open: "usage does not say which accounts the role's webhook events came from" };
  if (lacksAccounts(usage)) return INCOMPLETE;
  // Unlike a list, this leaves the platform free to name new accounts, and to call unknown routes.
  if (held.includes(ANY) && valuesOf(usage, "account").join() === PLATFORM) return [];
  if (usesUnknownRoute(usage)) return UNKNOWN_ROUTE;
  const used = valuesOf(usage, "account", "named_account");
  if (!isComplete(used)) return TOO_MANY;
  const kept = used.filter((id) => listsAccount(held, id)).sort();
  // The proxy adds a sole account to calls that name none, which a shadow would not show as a difference.
  if (findSoleAccount({ ...policy, accounts: kept })) return listsAccount(held, PLATFORM) ? [...kept, PLATFORM] : held;
  return kept.length > 0 ? kept : held;
}

function learnDestinations({ destinations: held }: Policy, usage: GetUsageResponse): Learned {
  if (held.includes(NONE)) return held;
  if (lacksAccounts(usage)) return INCOMPLETE;
  if (held.length === 0 && usesUnknownRoute(usage)) return UNKNOWN_ROUTE;
  const used = valuesOf(usage, "destination");
  if (!isComplete(used)) return TOO_MANY;
  const kept = used.filter((id) => covers(held, id)).sort();
  return kept.length > 0 ? kept : [NONE];
}

function unrecognizedWarnings({ unrecognizedCalls }: GetUsageResponse): string[] {
  return unrecognizedCalls.map((call) =>
    call.acceptedCount > 0n
      ? `the shadow has '${call.grant}' for ${callInWords(call)}, which this release does not know. Upgrade the proxy to do without it.`
      : `nothing was learned from ${callInWords(call)}, which this release does not know and Stripe never accepted.`,
  );
}

export function suggestPolicy(present: Policy, usage: GetUsageResponse): Suggestion {
  const calls = allowedCount(usage, () => true);
  // Usage goes back to the role's first version, which may have been wider.
  const held = maskOf(present.grants);
  const used = grantsInUse(usage).map(grantNamed);
  const grants = withoutImplied(used.filter(({ number }) => held.has(number)));
  const warnings = unrecognizedWarnings(usage);
  if (grants.length === 0) {
    warnings.unshift(
      "there is too little traffic to learn from, so the shadow is the same as the policy. Run the program first.",
    );
    return { policy: present, calls, warnings };
  }
  if (calls < ENOUGH_CALLS)
    warnings.unshift(
      `this was learned from only ${count(calls, "call")}, which is too little traffic to show all that the program does. Let it run longer, and watch the shadow before you enforce it.`,
    );
  const policy = { ...present, grants };
  const lists = { accounts: learnAccounts(present, usage), destinations: learnDestinations(present, usage) };
  for (const field of ["accounts", "destinations"] as const) {
    const learned = lists[field];
    if ("open" in learned) warnings.push(`\`${field}\` stay as open as in the policy, because ${learned.open}.`);
    else policy[field] = learned;
  }
  return { policy, calls, warnings };
}
