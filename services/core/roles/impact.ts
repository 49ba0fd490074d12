// Predicts from a role's recorded usage which requests a stricter policy would have refused.
import type { Budget, Policy, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { versionDate } from "../catalog/api-version.ts";
import { moneyInWords } from "../catalog/currencies.ts";
import { mayShowFile } from "../catalog/files.ts";
import { grantNamed, holdsGrant, isGrant, maskOf } from "../catalog/grants.ts";
import { covers } from "../policy/allow-list.ts";
import { hasTighterTotal } from "../policy/budgets/compare.ts";
import { asks, isCount, ofKind, refusesKind } from "../policy/budgets/scope.ts";
import { subjectInWords } from "../policy/budgets/wording.ts";
import type { Change } from "../policy/changes.ts";
import { safeLimit } from "../policy/meters.ts";
import type { BudgetChange } from "../policy/restriction.ts";
import { findSoleAccount, listsAccount, PLATFORM } from "../policy/restrictions/accounts.ts";
import { coveredBy } from "../policy/restrictions/cidrs.ts";
import { namedRuleInWords } from "../policy/restrictions/rules.ts";
import { alwaysStops, coversGrant } from "../policy/rules/scope.ts";
import { OTHER } from "../usage/details.ts";

/** How many requests had one detail. If `kind` is `operation`, `value` is the name of an operation. */
export interface UsageCount {
  kind: string;
  value: string;
  count: number;
  lastUsedMs: number;
}

export interface PredictedRefusal {
  what: string;
  count: number;
  lastUsedMs: number;
  /** False if `count` is only an upper bound. */
  certain: boolean;
  /** A rule or a budget would have held these for approval. */
  held?: true;
}

function sum(what: string, uses: readonly UsageCount[], certain: boolean): PredictedRefusal[] {
  const count = uses.reduce((total, use) => total + use.count, 0);
  return count > 0 ? [{ what, count, lastUsedMs: Math.max(...uses.map((use) => use.lastUsedMs)), certain }] : [];
}

const withKind = (uses: readonly UsageCount[], ...kinds: string[]): UsageCount[] =>
  uses.filter(({ kind }) => kinds.includes(kind));

function grantImpact(removed: string, after: Policy, uses: readonly UsageCount[]): PredictedRefusal[] {
  const [lost, kept] = [grantNamed(removed).mask, maskOf(after.grants)];
  return withKind(uses, "operation", "grant")
    .filter(({ value }) => isGrant(value) && holdsGrant(lost, value) && !holdsGrant(kept, value))
    .flatMap((use) =>
      sum(use.kind === "grant" ? `${use.value}, for another operation or an event` : use.value, [use], true),
    );
}

/** The requests that a rule or a count covers. */
const coveredUses = (limit: Pick<Rule, "operations">, uses: readonly UsageCount[]): UsageCount[] =>
  withKind(uses, "operation", "grant").filter(({ value }) => isGrant(value) && coversGrant(limit, grantNamed(value)));

/** Those that a budget with a new `each` or `per_customer` may have nobody to count for. */
function partImpact(old: Budget | undefined, next: Budget, uses: readonly UsageCount[]): PredictedRefusal[] {
  const { perCustomer, each } = next;
  if (old || !(perCustomer || each === "customer" || each === "account")) return [];
  const which = perCustomer ? "by a credential without a customer" : `whose ${each} cannot be found`;
  return sum(`${subjectInWords(next)} ${which}`, uses, false);
}

function countImpact(old: Budget | undefined, next: Budget, uses: readonly UsageCount[]): PredictedRefusal[] {
  const covered = coveredUses(next, uses);
  const most = safeLimit(next.maxCount);
  if (most === 0) return covered.flatMap((use) => sum(use.value, [use], true));
  const beyond = sum(`${subjectInWords(next)} beyond the count`, covered, false).filter(({ count }) => count > most);
  return [...beyond, ...partImpact(old, next, covered)];
}

/** Returns undefined if usage lacks the amounts that matter. It never has their time or their customer. */
function moneyImpact(
  before: Policy,
  { before: old, after: next }: BudgetChange,
  uses: readonly UsageCount[],
): PredictedRefusal[] | undefined {
  const { kind, currency } = (next ?? old) as Budget;
  const earlier = ofKind(before.budgets, kind);
  // What was approved may have had no amount, or another currency.
  const endsAsking = next && !asks(next) && ((old && asks(old)) || earlier.every(asks));
  if (earlier.length === 0 || endsAsking) return undefined;
  const prefix = `${kind}:${currency}:`;
  const amountMinor = ({ value }: UsageCount): number => Number(value.slice(prefix.length));
  const counted = withKind(uses, "amount").filter(({ value }) => value.startsWith(prefix));
  if (!next) return sum(`${kind} in ${currency.toUpperCase()}`, counted, true);

  const total = safeLimit(next.maxTotal);
  const maxAmount = Math.min(safeLimit(next.maxPerRequest), total);
  const rest = counted.filter((use) => amountMinor(use) <= maxAmount);
  const mayExceed =
    (!old || hasTighterTotal(next, old)) && rest.reduce((all, use) => all + amountMinor(use) * use.count, 0) > total;
  return [
    ...sum(
      `${kind} over ${moneyInWords(maxAmount, currency)}`,
      counted.filter((use) => amountMinor(use) > maxAmount),
      /^\d\d?0*$/.test(String(maxAmount)),
    ),
    ...sum(`${kind} beyond the total`, mayExceed ? rest : [], false),
    ...partImpact(old, next, rest),
  ];
}

const addedRule = ({ field, after }: Change, { rules }: Policy): Rule | undefined =>
  field === "rules" ? rules.find((each) => namedRuleInWords(each) === after) : undefined;

/** Whether what a change stops is held, and not refused. */
function onlyHolds(change: Change, after: Policy): boolean {
  if (!change.budgets) return addedRule(change, after)?.action === "ask";
  const { before: old, after: next } = change.budgets;
  return next ? asks(next) : !refusesKind(after.budgets, (old as Budget).kind);
}

function fieldImpact(
  change: Change,
  before: Policy,
  after: Policy,
  uses: readonly UsageCount[],
): PredictedRefusal[] | undefined {
  const excluded = (
    kind: string,
    isKept: (value: string) => boolean,
    what: (value: string) => string,
  ): PredictedRefusal[] =>
    withKind(uses, kind)
      .filter(({ value }) => !isKept(value))
      .flatMap((use) => sum(what(use.value), [use], use.value !== OTHER && kind !== "address"));
  const account = (value: string): string =>
    value === OTHER ? "a connected account" : value === PLATFORM ? "the platform" : value;
  switch (change.field) {
    case "grants":
      return grantImpact(change.before, after, uses);
    case "budgets": {
      const { before: old, after: next } = change.budgets as BudgetChange;
      return next && isCount(next)
        ? countImpact(old, next, uses)
        : moneyImpact(before, { before: old, after: next }, uses);
    }
    case "rules": {
      // Usage has no parameters and no exact amounts, so it tells only which requests the rule covers.
      const rule = addedRule(change, after);
      if (!rule) return [];
      return coveredUses(rule, uses).flatMap((use) => sum(use.value, [use], alwaysStops(rule, grantNamed(use.value))));
    }
    case "accounts":
      return [
        ...excluded(
          "account",
          (value) => listsAccount(after.accounts, value),
          (value) => `acting as ${account(value)}`,
        ),
        ...excluded(
          "named_account",
          (value) => after.accounts.length === 0 || listsAccount(after.accounts, value),
          (value) => `naming ${account(value)}`,
        ),
        ...excluded(
          "added_account",
          (value) => value !== findSoleAccount(before) || !listsAccount(after.accounts, value),
          (value) => `reaching ${value} without Stripe-Account`,
        ),
      ];
    case "destinations":
      return excluded(
        "destination",
        (value) => covers(after.destinations, value),
        (value) => `paying ${account(value)}`,
      );
    case "file_purposes":
      return withKind(uses, "operation", "grant")
        .filter(({ value }) => isGrant(value) && grantNamed(value).operations.some(mayShowFile))
        .flatMap((use) => sum(use.value, [use], false));
    case "cidrs":
      return before.cidrs.length > 0
        ? excluded("address", coveredBy(after.cidrs), (value) => `from ${value}`)
        : undefined;
    case "min_api_version":
      return excluded(
        "api_version",
        (value) => value !== OTHER && value >= versionDate(after.minApiVersion),
        (value) => `API version ${value}`,
      );
    // These refuse no request to a proxy that has its store.
    case "can_delegate":
    case "max_ttl":
    case "serve_when_stale":
    case "trusts":
      return [];
    default:
      return undefined;
  }
}

export function predictRefusals(
  change: Change,
  before: Policy,
  after: Policy,
  uses: readonly UsageCount[],
): PredictedRefusal[] {
  const stopped =
    fieldImpact(change, before, after, uses) ?? sum("whatever depends on it", withKind(uses, "operation"), false);
  return onlyHolds(change, after) ? stopped.map((each) => ({ ...each, held: true })) : stopped;
}
