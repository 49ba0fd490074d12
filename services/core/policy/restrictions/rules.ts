import { equals } from "@bufbuild/protobuf";
import { type Policy, type Rule, RuleSchema } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { moneyInWords } from "../../catalog/currencies.ts";
import type { Grant } from "../../catalog/grants.ts";
import { isUnknown } from "../../catalog/operations.ts";
import { LIMITS } from "../../limits.ts";
import {
  type AmountAtRisk,
  type Amounts,
  largestOpenAmount,
  readAmountAtRisk,
  UNKNOWABLE,
} from "../../money/at-risk.ts";
import { Refusal } from "../../refusal.ts";
import type { StripeRequest } from "../../request/request.ts";
import { printable, quote } from "../../text.ts";
import { formatDuration, toMs } from "../../time.ts";
import { FieldError } from "../../validation/field-error.ts";
import { quorumInWords, quorumOf } from "../approvers.ts";
import {
  checkHoldable,
  type HoldCause,
  type Plan,
  type Restriction,
  type Ruling,
  uncheckedRoute,
  type Wording,
} from "../restriction.ts";
import { subsumes } from "../rules/compare.ts";
import { findUnlisted } from "../rules/only-parameters.ts";
import { parameterCondition } from "../rules/parameter.ts";
import { coversGrant, hasAmount, hasOnlyList } from "../rules/scope.ts";
import { validateRule } from "../rules/validate.ts";

function conditionInWords({
  amountOver,
  onlyParameters,
  parameter,
  allowed,
  min,
  max,
  within,
  required,
}: Rule): string {
  const limits = Object.entries(amountOver).map(([currency, limit]) => moneyInWords(limit, currency));
  if (limits.length > 0) return ` over ${limits.join(" or ")}, or in another currency`;
  if (onlyParameters.length > 0) return ` with any parameter but ${onlyParameters.join(", ")}`;
  const cases = [
    required && "missing",
    allowed.length > 0 && `not ${allowed.map((item) => printable(JSON.stringify(item))).join(" or ")}`,
    min !== undefined && `under ${min}`,
    max !== undefined && `over ${max}`,
    within && `more than ${formatDuration(toMs(within))} ahead, or not a time`,
  ].filter(Boolean);
  return parameter && ` if ${parameter} is ${cases.join(", or ") || "given"}`;
}

/** Without its name: `ask before refunds:create over $100.00, or in another currency`. */
export const ruleInWords = (rule: Rule): string =>
  `${rule.action === "ask" ? "ask before" : "refuse"} ${rule.operations.join(", ")}${conditionInWords(rule)}${quorumInWords(rule)}`;

export const namedRuleInWords = (rule: Rule): string => `${rule.name && `${rule.name}: `}${ruleInWords(rule)}`;
const ruleName = (rule: Rule): string => rule.name || ruleInWords(rule);

/** For a message. */
export const ruleLabel = (rule: Rule): string => (rule.name ? quote(rule.name) : `'${ruleInWords(rule)}'`);

const withoutTwins = (all: readonly Rule[]): Rule[] =>
  all.filter((rule, index) => all.findIndex((other) => equals(RuleSchema, other, rule)) === index);

export const ruleAsCause = (rule: Rule): HoldCause => ({
  name: ruleName(rule),
  label: `The rule ${ruleLabel(rule)}`,
  reason: "rule_refused",
  quorum: quorumOf(rule),
});

/** `because` continues the sentence. */
function refusedBy(rule: Rule, because = ""): Refusal {
  const { name, label, reason } = ruleAsCause(rule);
  const terms = rule.name ? ` It says: ${ruleInWords(rule)}.` : "";
  return new Refusal(reason, `${label} refuses this request${because}.${terms}`, { rule: name });
}

const ifUnknowable = (amounts: Amounts | undefined): string =>
  amounts === UNKNOWABLE ? ", whose amount cannot be known" : "";

function isOver({ amountOver }: Rule, amounts: Amounts): boolean {
  if (amounts === UNKNOWABLE) return true;
  return amounts.some(({ amountMinor, currency }) => amountMinor > (amountOver[currency] ?? -1));
}

/** An amount above every limit applies the rule, whatever its currency turns out to be. */
function isSurelyOver(rule: Rule, atRisk: AmountAtRisk): boolean {
  const limits = Object.values(rule.amountOver);
  return isOver(rule, atRisk.known) || limits.every((limit) => largestOpenAmount(atRisk) > limit);
}

/** What holds the request, now that its amount is known. */
export function resolveRuling({ asking, undecided }: Ruling, amounts: Amounts): HoldCause[] | Refusal {
  const applying = undecided.filter((rule) => isOver(rule, amounts));
  const refusing = applying.find(({ action }) => action === "refuse");
  return refusing ? refusedBy(refusing, ifUnknowable(amounts)) : [...asking, ...applying].map(ruleAsCause);
}

interface Compiled {
  rule: Rule;
  /** Whether the request's parameters meet its condition. A string is the name of the one that does. */
  applies: (request: StripeRequest) => boolean | string | undefined;
}

const compileRule = (rule: Rule): Compiled => ({
  rule,
  applies: rule.parameter ? parameterCondition(rule) : hasOnlyList(rule) ? findUnlisted(rule) : () => true,
});

function checkRules(request: StripeRequest, plan: Plan, covering: readonly Compiled[]): Refusal | undefined {
  const asking: Rule[] = [];
  const undecided: Rule[] = [];
  let atRisk: AmountAtRisk | undefined;
  for (const { rule, applies } of covering) {
    const met = applies(request);
    if (!met) continue;
    if (hasAmount(rule)) atRisk ??= readAmountAtRisk(request);
    if (atRisk && hasAmount(rule) && !isSurelyOver(rule, atRisk)) {
      if (atRisk.open.length > 0) undecided.push(rule);
    } else if (rule.action === "ask") asking.push(rule);
    else if (hasAmount(rule)) return refusedBy(rule, ifUnknowable(atRisk?.known));
    else return refusedBy(rule, met === true ? "" : `, which has the parameter ${quote(met)}`);
  }
  const unholdable = asking[0] && checkHoldable(ruleAsCause(asking[0]), request.operation);
  if (unholdable) return unholdable;
  if (asking.length + undecided.length === 0) return undefined;
  plan.ruling = { asking, undecided };
  plan.atRisk = atRisk ?? readAmountAtRisk(request);
  return undefined;
}

export const rules: Restriction = {
  validate(policy) {
    if (policy.rules.length > LIMITS.rules)
      throw new FieldError("policy.rules", `a policy can have at most ${LIMITS.rules} rules.`);
    for (const [index, rule] of policy.rules.entries()) validateRule(rule, `policy.rules[${index}]`);
    policy.rules = withoutTwins(policy.rules);
  },

  inherit(child, parent) {
    child.rules = withoutTwins([...parent.rules, ...child.rules]);
  },

  combine(own, role) {
    own.rules = own.rules.length === 0 ? role.rules : withoutTwins([...role.rules, ...own.rules]);
    return undefined;
  },

  compile(policy) {
    if (policy.rules.length === 0) return undefined;
    const all = policy.rules.map(compileRule);
    const byGrant = new Map<Grant, Compiled[]>();
    const covering = (grant: Grant): Compiled[] => {
      if (!byGrant.has(grant))
        byGrant.set(
          grant,
          all.filter(({ rule }) => coversGrant(rule, grant)),
        );
      return byGrant.get(grant) as Compiled[];
    };
    return (request, plan) => {
      if (isUnknown(request.operation) && request.operation.access === "write") return uncheckedRoute("rules");
      return checkRules(request, plan, [...new Set(plan.needs.flatMap(({ grant }) => covering(grant)))]);
    };
  },

  compare(before, after) {
    const onlyIn = (a: Policy, b: Policy): [text: string, matters: boolean][] =>
      a.rules
        .filter((rule) => !b.rules.some((other) => equals(RuleSchema, rule, other)))
        .map((rule) => [namedRuleInWords(rule), !b.rules.some((other) => subsumes(other, rule))]);
    return [
      ...onlyIn(before, after).map(([text, widens]) => ({ before: text, after: "", widens, narrows: false })),
      ...onlyIn(after, before).map(([text, narrows]) => ({ before: "", after: text, widens: false, narrows })),
    ];
  },
};

export const rulesWording: Wording = { label: "rule", lines: (policy) => policy.rules.map(namedRuleInWords) };
