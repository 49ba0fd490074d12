// Parts of a valid policy that do nothing, or less than they seem to.
import type { Policy, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { fieldNames } from "../catalog/fields.ts";
import { grantNamed, holdsGrant, maskOf, opensOperation } from "../catalog/grants.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Operation } from "../catalog/operations.ts";
import { PII_FIELDS } from "../catalog/personal-data.ts";
import { ALL_SENSITIVE, REVEAL } from "../catalog/sensitive.ts";
import { mayMoveMoney } from "../catalog/writes.ts";
import { didYouMean, quote } from "../text.ts";
import { budgetWarnings } from "./budgets/warnings.ts";
import { ruleLabel } from "./restrictions/rules.ts";
import { takes } from "./rules/parameter.ts";
import { coversGrant, hasAmount, operationsUnder } from "./rules/scope.ts";
import { twinWarnings } from "./twins.ts";
import { unusableGrantWarnings } from "./unusable-grants.ts";

function redactWarnings(names: readonly string[], { stampMetadata }: Policy): string[] {
  if (names.length === 0) return [];
  const stamps = Object.keys(stampMetadata).map((key) => key.toLowerCase());
  // Of two that are equally near, the personal one is the likelier.
  const known = ["pii", ...PII_FIELDS, ...stamps, ...fieldNames()];
  return names
    .filter((name) => !known.includes(name))
    .map(
      (name) =>
        `No Stripe object has a field ${quote(name)}, so \`redact\` hides only a metadata key of that name.${didYouMean(name, known)}`,
    );
}

function idleRuleWarnings(rule: Rule, mask: Mask): string[] {
  const meetsCondition = (operation: Operation): boolean =>
    hasAmount(rule) ? mayMoveMoney(operation) : !rule.parameter || rule.required || takes(operation, rule.parameter);
  const candidates = operationsUnder(rule).filter(meetsCondition);
  // What only does a named operation's work needs that operation's grant too.
  const isUsable = rule.operations.some((name) => grantNamed(name).named.some((each) => opensOperation(mask, each)));
  if (isUsable && candidates.some((each) => opensOperation(mask, each))) return [];
  if (holdsGrant(mask, REVEAL) && coversGrant(rule, grantNamed(REVEAL))) return [];
  const why = !isUsable
    ? "no grant allows its operations"
    : `none of the granted operations ${rule.parameter ? `has the parameter ${quote(rule.parameter)}` : "has an amount"}`;
  const example = rule.operations.find((name) => !name.includes("*") && !holdsGrant(mask, name)) ?? candidates[0]?.name;
  return [
    `The rule ${ruleLabel(rule)} never applies, because ${why}. A rule only restricts: add a grant${example ? ` such as '${example}'` : ""}, or remove the rule.`,
  ];
}

const WAYS_ROUND = `The grant '${ALL_SENSITIVE}' allows operations that work around the proxy: they create keys, sessions, links and webhook endpoints that no restriction or revocation reaches, and they read card numbers. Keep it only until you know which of them the program uses.`;

function fileWarnings(written: Policy, { grants }: Policy): string[] {
  if (written.filePurposes.length === 0) return [];
  const mask = maskOf(grants);
  return holdsGrant(mask, "events:list") || holdsGrant(mask, "events:retrieve")
    ? [
        "Events show the names and links of files of every purpose, whatever `file_purposes` says. Take away the grant for events.",
      ]
    : [];
}

/** `written` is what the caller asked for. What a role or a parent adds was warned of when it was written. */
export function policyWarnings(written: Policy, inForce: Policy): string[] {
  const general = [
    ...(written.grants.includes(ALL_SENSITIVE) ? [WAYS_ROUND] : []),
    ...redactWarnings(written.redact, inForce),
    ...fileWarnings(written, inForce),
    ...unusableGrantWarnings(written, inForce),
  ];
  if (written.budgets.length + written.rules.length === 0) return general;
  const mask = maskOf(inForce.grants);
  return [
    ...general,
    ...written.budgets.flatMap((budget) => budgetWarnings(budget, inForce, mask)),
    ...written.rules.flatMap((rule) => idleRuleWarnings(rule, mask)),
    ...twinWarnings(written, inForce, mask),
  ];
}
