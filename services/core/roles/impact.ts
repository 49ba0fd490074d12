// What a narrowing of a role would have refused, by the role's recorded usage.
import type { Budget, Policy, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { dateOf } from "../catalog/api-version.ts";
import { moneyInWords } from "../catalog/currencies.ts";
import { grantNamed, isGrant, maskOf } from "../catalog/grants.ts";
import { safeLimit } from "../money/meters.ts";
import type { Change } from "../policy/changes.ts";
import type { BudgetChange } from "../policy/restriction.ts";
import { listsAccount, PLATFORM, soleAccountOf } from "../policy/restrictions/accounts.ts";
import { hasTighterTotal } from "../policy/restrictions/budgets.ts";
import { coveredBy } from "../policy/restrictions/cidrs.ts";
import { listsDestination } from "../policy/restrictions/destinations.ts";
import { namedRuleInWords } from "../policy/restrictions/rules.ts";
import { alwaysStops, coversGrant } from "../policy/rules/scope.ts";
import { OTHER } from "../usage/details.ts";

/** A count of allowed requests: a detail, or with the kind `operation` an operation. */
export interface Use {
  kind: string;
  value: string;
  count: number;
  lastUsedMs: number;
}

export interface Refused {
  what: string;
  count: number;
  lastUsedMs: number;
  /** False if usage tells only that no more than these would have been refused. */
  certain: boolean;
}

function sum(what: string, uses: readonly Use[], certain: boolean): Refused[] {
  const count = uses.reduce((total, use) => total + use.count, 0);
  return count > 0 ? [{ what, count, lastUsedMs: Math.max(...uses.map((use) => use.lastUsedMs)), certain }] : [];
}

const ofKind = (uses: readonly Use[], ...kinds: string[]): Use[] => uses.filter(({ kind }) => kinds.includes(kind));

function forGrant(removed: string, after: Policy, uses: readonly Use[]): Refused[] {
  const [lost, kept] = [grantNamed(removed).mask, maskOf(after.grants.map(grantNamed))];
  return ofKind(uses, "operation", "grant")
    .filter(({ value }) => isGrant(value) && lost.has(grantNamed(value).number) && !kept.has(grantNamed(value).number))
    .flatMap((use) =>
      sum(use.kind === "grant" ? `${use.value}, for another operation or an event` : use.value, [use], true),
    );
}

/** Nothing, if no budget counted that money before. Usage has each amount, but not when it came or for whom. */
function forBudget(
  before: Policy,
  { before: old, after: next }: BudgetChange,
  uses: readonly Use[],
): Refused[] | undefined {
  const { kind, currency } = (next ?? old) as Budget;
  if (!before.budgets.some((budget) => budget.kind === kind)) return undefined;
  const prefix = `${kind}:${currency}:`;
  const amountOf = ({ value }: Use): number => Number(value.slice(prefix.length));
  const counted = ofKind(uses, "amount").filter(({ value }) => value.startsWith(prefix));
  if (!next) return sum(`${kind} in ${currency.toUpperCase()}`, counted, true);

  const total = safeLimit(next.maxTotal);
  const most = Math.min(safeLimit(next.maxPerRequest), total);
  const rest = counted.filter((use) => amountOf(use) <= most);
  const mayExceed =
    (!old || hasTighterTotal(next, old)) && rest.reduce((all, use) => all + amountOf(use) * use.count, 0) > total;
  return [
    ...sum(
      `${kind} over ${moneyInWords(most, currency)}`,
      counted.filter((use) => amountOf(use) > most),
      /^\d\d?0*$/.test(String(most)),
    ),
    ...sum(`${kind} beyond the total`, mayExceed ? rest : [], false),
    ...sum(`${kind} by a credential without a customer`, next.perCustomer && !old ? rest : [], false),
  ];
}

function byField(change: Change, before: Policy, after: Policy, uses: readonly Use[]): Refused[] | undefined {
  const each = (kind: string, isKept: (value: string) => boolean, what: (value: string) => string): Refused[] =>
    ofKind(uses, kind)
      .filter(({ value }) => !isKept(value))
      .flatMap((use) => sum(what(use.value), [use], use.value !== OTHER && kind !== "address"));
  const account = (value: string): string =>
    value === OTHER ? "a connected account" : value === PLATFORM ? "the platform" : value;
  switch (change.field) {
    case "grants":
      return forGrant(change.before, after, uses);
    case "budgets":
      return forBudget(before, change.budgets as BudgetChange, uses);
    case "rules": {
      // Usage has no parameters and no exact amounts, so it tells only which requests the rule covers.
      const rule = after.rules.find((each) => namedRuleInWords(each) === change.after);
      return ofKind(uses, "operation", "grant")
        .filter(({ value }) => rule && isGrant(value) && coversGrant(rule, grantNamed(value)))
        .flatMap((use) => sum(use.value, [use], alwaysStops(rule as Rule, grantNamed(use.value))));
    }
    case "accounts":
      return [
        ...each(
          "account",
          (value) => listsAccount(after.accounts, value),
          (value) => `acting as ${account(value)}`,
        ),
        ...each(
          "added_account",
          (value) => value !== soleAccountOf(before) || !listsAccount(after.accounts, value),
          (value) => `reaching ${value} without Stripe-Account`,
        ),
      ];
    case "destinations":
      return each(
        "destination",
        (value) => listsDestination(after.destinations, value),
        (value) => `paying ${account(value)}`,
      );
    case "cidrs":
      return before.cidrs.length > 0 ? each("address", coveredBy(after.cidrs), (value) => `from ${value}`) : undefined;
    case "min_api_version":
      return each(
        "api_version",
        (value) => value !== OTHER && value >= dateOf(after.minApiVersion),
        (value) => `API version ${value}`,
      );
    // These refuse no request to the proxy.
    case "can_delegate":
    case "max_ttl":
    case "trusts":
      return [];
    default:
      return undefined;
  }
}

export function refusedBy(change: Change, before: Policy, after: Policy, uses: readonly Use[]): Refused[] {
  return byField(change, before, after, uses) ?? sum("whatever depends on it", ofKind(uses, "operation"), false);
}
