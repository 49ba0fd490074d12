// What differs between two policies, and which way. A change may both widen and narrow.
import { equals } from "@bufbuild/protobuf";
import { type Budget, BudgetSchema, type Policy, RuleSchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { dateOf } from "../catalog/api-version.ts";
import { grantNamed, maskOf } from "../catalog/grants.ts";
import { safeLimit } from "../money/meters.ts";
import { toMs } from "../time.ts";
import { accountsInWords, budgetInWords, namedRuleInWords, rateInWords, stampsInWords } from "../words/policy.ts";
import { ANY, listsAccount, soleAccountOf } from "./restrictions/accounts.ts";
import { admitsMoney, predecessorsOf, windowMsOf } from "./restrictions/budgets.ts";
import { coveredBy } from "./restrictions/cidrs.ts";
import { listsDestination } from "./restrictions/destinations.ts";
import { subsumes } from "./rules/compare.ts";

export interface BudgetChange {
  before: Budget | undefined;
  after: Budget | undefined;
}

export interface Change {
  /** As a file names it. */
  field: string;
  /** In words. One is empty for a grant, budget or rule that is added or removed. */
  before: string;
  after: string;
  widens: boolean;
  narrows: boolean;
  /** For a change of one budget. */
  budgets?: BudgetChange;
}

/** A field that changes as a whole. `isWithin` says whether the first allows no more than the second. */
interface Whole {
  inWords(policy: Policy): string;
  isWithin(a: Policy, b: Policy): boolean;
  alsoNarrows?(before: Policy, after: Policy): boolean;
}

const sorted = (items: readonly string[]): string => items.toSorted().join(", ");
const yesOrNo = (flag: boolean): string => (flag ? "yes" : "no");

const WHOLE: Record<string, Whole> = {
  accounts: {
    inWords: (policy) => accountsInWords({ ...policy, accounts: policy.accounts.toSorted() }),
    // Without a list, the platform may make calls about any account.
    isWithin: (a, b) =>
      a.accounts.length === 0
        ? b.accounts.length === 0 || listsAccount(b.accounts, ANY)
        : a.accounts.every((item) => listsAccount(b.accounts, item)),
    // Requests that name no account stop reaching it, even under a longer list.
    alsoNarrows: (before, after) =>
      soleAccountOf(before) !== undefined && soleAccountOf(before) !== soleAccountOf(after),
  },
  destinations: {
    inWords: ({ destinations }) => sorted(destinations) || "any",
    isWithin: (a, b) =>
      (a.destinations.length > 0 ? a.destinations : ["any"]).every((item) => listsDestination(b.destinations, item)),
  },
  customer: {
    inWords: ({ customer }) => customer || "any",
    isWithin: (a, b) => b.customer === "" || a.customer === b.customer,
  },
  rate_limit: {
    inWords: ({ rateLimit }) => (rateLimit ? rateInWords(rateLimit) : "no limit"),
    isWithin: ({ rateLimit: a }, { rateLimit: b }) =>
      !b || (a !== undefined && a.requests * Math.ceil(toMs(b.per) / toMs(a.per)) <= b.requests),
  },
  cidrs: {
    inWords: ({ cidrs }) => sorted(cidrs) || "any",
    isWithin: (a, b) => b.cidrs.length === 0 || (a.cidrs.length > 0 && a.cidrs.every(coveredBy(b.cidrs))),
  },
  redact: {
    inWords: ({ redact }) => sorted(redact) || "nothing",
    isWithin: (a, b) => b.redact.every((name) => a.redact.includes(name)),
  },
  stamp_metadata: {
    inWords: (policy) => stampsInWords(policy) || "nothing",
    isWithin: (a, b) => Object.entries(b.stampMetadata).every(([key, value]) => a.stampMetadata[key] === value),
  },
  can_delegate: {
    inWords: ({ canDelegate }) => yesOrNo(canDelegate),
    isWithin: (a, b) => !a.canDelegate || b.canDelegate,
  },
  anonymize: { inWords: ({ anonymize }) => yesOrNo(anonymize), isWithin: (a, b) => a.anonymize || !b.anonymize },
  min_api_version: {
    inWords: ({ minApiVersion }) => minApiVersion || "any",
    isWithin: (a, b) => dateOf(a.minApiVersion) >= dateOf(b.minApiVersion),
  },
};

function ruleChanges(before: Policy, after: Policy): Change[] {
  const onlyIn = (a: Policy, b: Policy): [text: string, matters: boolean][] =>
    a.rules
      .filter((rule) => !b.rules.some((other) => equals(RuleSchema, rule, other)))
      .map((rule) => [namedRuleInWords(rule), !b.rules.some((other) => subsumes(other, rule))]);
  const field = "rules";
  return [
    ...onlyIn(before, after).map(([text, widens]) => ({ field, before: text, after: "", widens, narrows: false })),
    ...onlyIn(after, before).map(([text, narrows]) => ({ field, before: "", after: text, widens: false, narrows })),
  ];
}

function grantChanges(before: Policy, after: Policy): Change[] {
  const onlyIn = (a: Policy, b: Policy): [name: string, matters: boolean][] => {
    const other = maskOf(b.grants.map(grantNamed));
    return a.grants
      .filter((name) => !b.grants.includes(name))
      .map((name) => [name, !other.covers(grantNamed(name).mask)]);
  };
  const field = "grants";
  return [
    ...onlyIn(after, before).map(([name, widens]) => ({ field, before: "", after: name, widens, narrows: false })),
    ...onlyIn(before, after).map(([name, narrows]) => ({ field, before: name, after: "", widens: false, narrows })),
  ];
}

export const hasTighterTotal = (a: Budget, b: Budget): boolean =>
  safeLimit(a.maxTotal) < safeLimit(b.maxTotal) || (a.maxTotal !== undefined && windowMsOf(a) > windowMsOf(b));

const isTighter = (a: Budget, b: Budget): boolean =>
  safeLimit(a.maxPerRequest) < safeLimit(b.maxPerRequest) || hasTighterTotal(a, b);

/** A budget is a limit, but the first in its currency also opens that currency if its kind has budgets in others. */
function budgetChanges(before: Policy, after: Policy): Change[] {
  const change = (old: Budget | undefined, next: Budget | undefined, widens: boolean, narrows: boolean): Change => ({
    field: "budgets",
    before: old ? budgetInWords(old) : "",
    after: next ? budgetInWords(next) : "",
    widens,
    narrows,
    budgets: { before: old, after: next },
  });
  const predecessors = predecessorsOf(before.budgets, after.budgets);
  const stayOrCome = after.budgets.flatMap((next, index) => {
    const old = predecessors[index];
    if (old)
      return equals(BudgetSchema, old, next) ? [] : change(old, next, isTighter(old, next), isTighter(next, old));
    const opens = !admitsMoney(before.budgets, next);
    return change(undefined, next, opens, !opens);
  });
  const gone = before.budgets
    .filter((old) => !predecessors.includes(old))
    .map((old) => change(old, undefined, admitsMoney(after.budgets, old), !admitsMoney(after.budgets, old)));
  return [...stayOrCome, ...gone];
}

/** Both must be valid. The order of a list means nothing. */
export function changesBetween(before: Policy, after: Policy): Change[] {
  const wholes = Object.entries(WHOLE).flatMap(([field, { inWords, isWithin, alsoNarrows }]) => {
    const change = {
      field,
      before: inWords(before),
      after: inWords(after),
      widens: !isWithin(after, before),
      narrows: !isWithin(before, after) || (alsoNarrows?.(before, after) ?? false),
    };
    return change.before !== change.after || change.widens || change.narrows ? [change] : [];
  });
  return [...grantChanges(before, after), ...budgetChanges(before, after), ...ruleChanges(before, after), ...wholes];
}
