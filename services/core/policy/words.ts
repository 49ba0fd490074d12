// A policy as a person would say it.
import type { Budget, Policy, RateLimit, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { formatMoney } from "../catalog/currencies.ts";
import { printable, quote } from "../text.ts";
import { formatDuration, toMs } from "../time.ts";

export function budgetInWords({ kind, currency, maxPerRequest, maxTotal, window, perCustomer }: Budget): string {
  const span = window ? `in ${formatDuration(toMs(window))}` : "in all";
  const limits = [
    maxTotal !== undefined && `${formatMoney(maxTotal, currency)} ${span}`,
    maxPerRequest !== undefined && `${formatMoney(maxPerRequest, currency)} each`,
  ].filter(Boolean);
  return `${kind}${perCustomer ? " for each customer" : ""}: ${limits.join(", ") || `any amount of ${currency.toUpperCase()}`}`;
}

export const rateInWords = ({ requests, per }: RateLimit): string =>
  `${requests.toLocaleString("en-US")} request${requests === 1 ? "" : "s"} in ${formatDuration(toMs(per))}`;

export const accountsInWords = ({ accounts }: Policy): string => accounts.join(", ") || "the platform only";

export const stampsInWords = ({ stampMetadata }: Policy): string =>
  Object.entries(stampMetadata)
    .map(([key, value]) => `${key}=${value}`)
    .sort()
    .join(", ");

function conditionInWords({ amountOver, parameter, allowed, min, max, required }: Rule): string {
  const limits = Object.entries(amountOver).map(([currency, limit]) => formatMoney(limit, currency));
  if (limits.length > 0) return ` over ${limits.join(" or ")}, or in another currency`;
  const cases = [
    required && "missing",
    allowed.length > 0 && `not ${allowed.map((item) => printable(JSON.stringify(item))).join(" or ")}`,
    min !== undefined && `under ${min}`,
    max !== undefined && `over ${max}`,
  ].filter(Boolean);
  return parameter && ` if ${parameter} is ${cases.join(", or ") || "given"}`;
}

/** Without its name: `ask before refunds:create over 100.00 USD, or in another currency`. */
export const ruleInWords = (rule: Rule): string =>
  `${rule.action === "ask" ? "ask before" : "refuse"} ${rule.operations.join(", ")}${conditionInWords(rule)}`;

export const namedRuleInWords = (rule: Rule): string => `${rule.name && `${rule.name}: `}${ruleInWords(rule)}`;
export const ruleName = (rule: Rule): string => rule.name || ruleInWords(rule);

/** For a message. */
export const ruleLabel = (rule: Rule): string => (rule.name ? quote(rule.name) : `'${ruleInWords(rule)}'`);

export type Fields = [label: string, value: string | undefined][];

/** `budgets` are in words. */
export function policyInWords(policy: Policy, budgets = policy.budgets.map(budgetInWords)): Fields {
  return [
    ["grants", policy.grants.join(", ") || "none"],
    ["accounts", accountsInWords(policy)],
    ["destinations", policy.destinations.join(", ")],
    ["customer", policy.customer],
    ...budgets.map((text): Fields[number] => ["budget", text]),
    ...policy.rules.map((rule): Fields[number] => ["rule", namedRuleInWords(rule)]),
    ["rate limit", policy.rateLimit && rateInWords(policy.rateLimit)],
    ["addresses", policy.cidrs.join(", ")],
    ["redacts", policy.redact.join(", ")],
    ["anonymizes", policy.anonymize ? "yes" : ""],
    ["API version", policy.minApiVersion && `${policy.minApiVersion} or newer`],
    ["stamps", stampsInWords(policy)],
    ["can delegate", policy.canDelegate ? "yes" : ""],
  ];
}
