// Warns where a policy limits one way to an end and leaves its twin open.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { getBudgetMovements } from "../catalog/budgeted.ts";
import { grantNamed, holdsGrant } from "../catalog/grants.ts";
import type { Mask } from "../catalog/mask.ts";
import type { BudgetKind } from "../catalog/money.ts";
import { OPERATIONS } from "../catalog/operations.ts";
import { TWIN_KINDS, TWIN_OPERATIONS, type Way } from "../catalog/twins.ts";
import { listWithMore } from "../words/numbers.ts";
import { NONE } from "./allow-list.ts";
import { ofKind } from "./budgets/scope.ts";
import { canMove } from "./budgets/warnings.ts";
import { stopsParameter } from "./rules/only-parameters.ts";
import { alwaysStops, coversGrant, hasAmount } from "./rules/scope.ts";

/** Whether a count or a rule limits it. */
function isLimited({ budgets, rules }: Policy, { operation, kind }: Way): boolean {
  const grant = grantNamed(operation);
  return (
    budgets.some((budget) => coversGrant(budget, grant)) ||
    rules.some((rule) => alwaysStops(rule, grant) || (kind && hasAmount(rule) && coversGrant(rule, grant)))
  );
}

const limitsMoney = ({ budgets }: Policy, kind = ""): boolean =>
  ofKind(budgets, kind).some(({ maxTotal, maxPerRequest }) => (maxTotal ?? maxPerRequest) !== undefined);

function isOpen(policy: Policy, mask: Mask, way: Way): boolean {
  const rules = policy.rules.filter((rule) => coversGrant(rule, grantNamed(way.operation)));
  const isStopped = way.parameters?.every((parameter) => rules.some((rule) => stopsParameter(rule, parameter)));
  return holdsGrant(mask, way.operation) && !isStopped && !isLimited(policy, way) && !limitsMoney(policy, way.kind);
}

function kindWarnings(written: Policy, inForce: Policy, mask: Mask, kind: BudgetKind, twin: BudgetKind): string[] {
  // Credits have no one operation whose limit would stand for them all.
  const main: Way | undefined = kind === "credits" ? undefined : { operation: `${kind}:create`, kind };
  if (!limitsMoney(written, kind) && !(main && holdsGrant(mask, main.operation) && isLimited(written, main))) return [];
  if (twin === "transfers" && inForce.destinations.includes(NONE)) return [];
  // Old API versions made payouts as transfers, which is no reason to warn of every transfer.
  const ways = OPERATIONS.filter(({ resource }) => resource !== kind).flatMap((operation) =>
    getBudgetMovements(operation)
      .filter((movement) => movement.kind === twin && canMove(mask, operation, movement))
      .map(({ when }): Way => ({ operation: operation.name, parameters: when, kind: twin })),
  );
  // Those that need no parameter are the plainest examples.
  const open = ways
    .filter((way) => isOpen(inForce, mask, way))
    .sort((a, b) => Number(!b.parameters) - Number(!a.parameters));
  if (open.length === 0) return [];
  const names = listWithMore([...new Set(open.map(({ operation }) => operation))]);
  return [
    `The policy limits ${kind}, but not ${twin}, which it allows through ${names}. Add a budget for ${twin}, or take away the grants.`,
  ];
}

/** `mask` has the grants of `inForce`. */
export function twinWarnings(written: Policy, inForce: Policy, mask: Mask): string[] {
  const ofOperations = TWIN_OPERATIONS.flatMap(({ end, twins, ...limited }) => {
    if (!holdsGrant(mask, limited.operation) || !isLimited(written, limited)) return [];
    const open = twins.filter((way) => isOpen(inForce, mask, way)).map((way) => way.operation);
    return open.length === 0
      ? []
      : `The policy limits ${limited.operation}, but not ${listWithMore(open)}, which can also ${end}. Add that to the limit's \`operations\`, or take away the grant.`;
  });
  return [...TWIN_KINDS.flatMap(([kind, twin]) => kindWarnings(written, inForce, mask, kind, twin)), ...ofOperations];
}
