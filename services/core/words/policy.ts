// A policy as a person would say it.
import type { Budget, Policy, RateLimit, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { moneyInWords } from "../catalog/currencies.ts";
import { printable, quote } from "../text.ts";
import { toMs } from "../time.ts";
import { count, windowInWords } from "./numbers.ts";

const VERBS: Record<string, string> = { "*": "read, create, change or delete", write: "create, change or delete" };

/** As in `read customers` or `cancel payment intents`. A wildcard leaves out sensitive operations. */
export function grantInWords(grant: string): string {
  const [scope = "", action = ""] = grant.split(":");
  const named = scope.replace(/\.?\*$/, "").replace(/[._]/g, " ");
  const what = scope.endsWith("*") ? `everything${named && ` in ${named}`} that is not sensitive` : named;
  const verb = VERBS[action] ?? action.replaceAll("_", " ");
  return action.includes("_") ? `${what}: ${verb}` : `${verb} ${what}`;
}

/** As in `refunds up to $500.00 a day, and $100.00 at a time`. */
export function budgetInWords({ kind, currency, maxPerRequest, maxTotal, window, perCustomer }: Budget): string {
  const span = `${window ? windowInWords(toMs(window)) : "in total"}${perCustomer ? " for each customer" : ""}`;
  const limits = [
    maxTotal !== undefined && `${moneyInWords(maxTotal, currency)} ${span}`,
    maxPerRequest !== undefined && `${moneyInWords(maxPerRequest, currency)} at a time`,
  ].filter(Boolean);
  if (limits.length === 0)
    return `${kind} of any amount in ${currency.toUpperCase()}${perCustomer ? " for each customer" : ""}`;
  return `${kind} up to ${limits.join(", and ")}${perCustomer && maxTotal === undefined ? " for each customer" : ""}`;
}

export const rateInWords = ({ requests, per }: RateLimit): string =>
  `${count(requests, "request")} ${windowInWords(toMs(per))}`;

export const accountsInWords = ({ accounts }: Policy): string => accounts.join(", ") || "the platform only";

export const stampsInWords = ({ stampMetadata }: Policy): string =>
  Object.entries(stampMetadata)
    .map(([key, value]) => `${key}=${value}`)
    .sort()
    .join(", ");

function conditionInWords({ amountOver, parameter, allowed, min, max, required }: Rule): string {
  const limits = Object.entries(amountOver).map(([currency, limit]) => moneyInWords(limit, currency));
  if (limits.length > 0) return ` over ${limits.join(" or ")}, or in another currency`;
  const cases = [
    required && "missing",
    allowed.length > 0 && `not ${allowed.map((item) => printable(JSON.stringify(item))).join(" or ")}`,
    min !== undefined && `under ${min}`,
    max !== undefined && `over ${max}`,
  ].filter(Boolean);
  return parameter && ` if ${parameter} is ${cases.join(", or ") || "given"}`;
}

/** Without its name: `ask before refunds:create over $100.00, or in another currency`. */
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
