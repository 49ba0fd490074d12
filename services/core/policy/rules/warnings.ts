// Ways round a rule that its writer may have overlooked.
import type { Policy, Rule } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed, maskOf, opensOperation } from "../../catalog/grants.ts";
import { BUDGET_KINDS } from "../../catalog/money.ts";
import { OPERATIONS, type Operation } from "../../catalog/operations.ts";
import { getMovements } from "../../catalog/writes.ts";
import { listWithMore } from "../../words/numbers.ts";
import { ruleLabel } from "../restrictions/rules.ts";
import { stopsParameter } from "./only-parameters.ts";
import { listParameterPaths, splitKeys, takes } from "./parameter.ts";
import { alwaysStops, coversGrant, hasAmount, operationsUnder } from "./scope.ts";

/** A single name may stand at any depth. */
const pathsTo = (operation: Operation, parameter: string): string[] =>
  parameter.includes("[")
    ? [parameter]
    : listParameterPaths(operation).filter((path) => splitKeys(path).at(-1) === parameter);

function otherTakers(rule: Rule, { rules }: Policy, granted: readonly Operation[]): string[] {
  const accesses = new Set(operationsUnder(rule).map(({ access }) => access));
  const stopsIt = (other: Rule, operation: Operation): boolean =>
    other.parameter === rule.parameter ||
    pathsTo(operation, rule.parameter).every((path) => stopsParameter(other, path));
  const isRuled = (operation: Operation): boolean => {
    const grant = grantNamed(operation.name);
    return rules.some((each) => alwaysStops(each, grant) || (coversGrant(each, grant) && stopsIt(each, operation)));
  };
  const open = granted.filter((each) => accesses.has(each.access) && takes(each, rule.parameter) && !isRuled(each));
  const names = [...new Set(open.map(({ name }) => name))];
  if (names.length === 0) return [];
  return [
    `The rule ${ruleLabel(rule)} does not cover ${listWithMore(names)}, which can also set \`${rule.parameter}\`. Add a rule for that, or take away the grant.`,
  ];
}

function unbudgeted(rule: Rule, { budgets }: Policy, granted: readonly Operation[]): string[] {
  const isCounted = ({ name }: Operation): boolean => budgets.some((budget) => coversGrant(budget, grantNamed(name)));
  const covered = operationsUnder(rule).filter((each) => granted.includes(each) && !isCounted(each));
  // Money that leaves only with some parameter is a side of the operation, and not what such a rule is about.
  const movements = covered.flatMap(getMovements).filter(({ when }) => !when);
  const kinds = BUDGET_KINDS.filter((kind) => movements.some((movement) => movement.kind === kind));
  const totals = budgets.filter(({ maxTotal }) => maxTotal !== undefined).map(({ kind }) => kind);
  const open = kinds.filter((kind) => !totals.includes(kind));
  const start = `The rule ${ruleLabel(rule)} does not stop many small requests`;
  if (open.length > 0) return [`${start}. Add a budget with \`max_total\` for ${open.join(" and ")}.`];
  return kinds.length === 0 && covered.length > 0
    ? [`${start}, and no kind of budget counts their money. A budget with \`max_count\` limits their number.`]
    : [];
}

/** For a valid policy. */
export function ruleWarnings(policy: Policy): string[] {
  if (policy.rules.length === 0) return [];
  const mask = maskOf(policy.grants);
  const granted = OPERATIONS.filter((operation) => opensOperation(mask, operation));
  return policy.rules.flatMap((rule) =>
    rule.parameter ? otherTakers(rule, policy, granted) : hasAmount(rule) ? unbudgeted(rule, policy, granted) : [],
  );
}
