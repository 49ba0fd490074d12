// Budgets that do nothing, or less than they seem to.
import type { Budget, Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { PAYEE_FIELD } from "../../catalog/accounts.ts";
import { getBudgetMovements } from "../../catalog/budgeted.ts";
import { grantNamed, holdsGrant, opensOperation } from "../../catalog/grants.ts";
import type { Mask } from "../../catalog/mask.ts";
import { type Movement, OPEN_TRANSFER, PREVIEWS } from "../../catalog/money.ts";
import { OPERATIONS, type Operation } from "../../catalog/operations.ts";
import { REVEAL } from "../../catalog/sensitive.ts";
import { SIDE_EFFECTS } from "../../catalog/side-effects.ts";
import { takes } from "../rules/parameter.ts";
import { coversGrant } from "../rules/scope.ts";
import { hasTighterLimit } from "./compare.ts";
import { asks, isCount, sameCount, totalOf } from "./scope.ts";
import { subjectInWords } from "./wording.ts";

/** A credit note refunds only for a credential that may also refund. */
export function canMove(mask: Mask, { name }: Operation, { when }: Movement): boolean {
  const alsoNeeded = SIDE_EFFECTS.filter(
    ({ on, parameters }) => on.includes(name) && (!parameters || when?.every((each) => parameters.includes(each))),
  ).map(({ needs }) => needs);
  return [name, ...alsoNeeded].every((grant) => holdsGrant(mask, grant));
}

const setsUpTransfers = (operation: Operation): boolean =>
  operation.access === "write" && !PREVIEWS.has(operation.name) && takes(operation, OPEN_TRANSFER);

function whyIdle(budget: Budget, mask: Mask): string | undefined {
  const { kind, operations } = budget;
  if (isCount(budget)) {
    const isReached =
      operations.some((name) => grantNamed(name).named.some((each) => opensOperation(mask, each))) ||
      (holdsGrant(mask, REVEAL) && coversGrant(budget, grantNamed(REVEAL)));
    return isReached ? undefined : "no grant allows its operations. A budget only restricts: add a grant";
  }
  const isReached =
    OPERATIONS.some((each) => getBudgetMovements(each).some((way) => way.kind === kind && canMove(mask, each, way))) ||
    (kind === "transfers" && OPERATIONS.some((each) => opensOperation(mask, each) && setsUpTransfers(each)));
  const grant = kind === "credits" ? "customer_balance_transactions:create" : `${kind}:create`;
  return isReached ? undefined : `no grant allows ${kind}. Add the grant '${grant}'`;
}

function whyNoTotal(budget: Budget): string | undefined {
  if (totalOf(budget) !== undefined) return undefined;
  const { maxPerRequest, window, resets, each } = budget;
  if (maxPerRequest === undefined)
    return "has no limit, so it allows any amount in that currency. Add `max_total` or `max_per_request`.";
  const idle = (window && "a `window`") || (resets && "`resets`") || (each && "`each`");
  return idle && `has ${idle} but no \`max_total\`, so it limits each request and not their sum. Add \`max_total\`.`;
}

function whyNothingFits(budget: Budget, { accounts }: Policy): string | undefined {
  const { kind, each } = budget;
  if (each === "customer" && kind === "payouts") return "payouts concern no customer";
  const isAlwaysPlatform = !isCount(budget) && !(kind in PAYEE_FIELD) && accounts.every((item) => item === "platform");
  return each === "account" && isAlwaysPlatform ? "`accounts` allows only the platform" : undefined;
}

const neverAsks = (budget: Budget, { budgets }: Policy): boolean =>
  asks(budget) && budgets.some((other) => !asks(other) && sameCount(other, budget) && !hasTighterLimit(budget, other));

/** `mask` has the grants of `inForce`. */
export function budgetWarnings(budget: Budget, inForce: Policy, mask: Mask): string[] {
  const name = `The budget for ${subjectInWords(budget)}${budget.currency && ` in ${budget.currency.toUpperCase()}`}`;
  const [idle, unfit] = [whyIdle(budget, mask), whyNothingFits(budget, inForce)];
  return [
    whyNoTotal(budget),
    idle && `never applies, because ${idle}, or remove the budget.`,
    unfit && `has \`each: ${budget.each}\`, but ${unfit}, so nothing fits it.`,
    neverAsks(budget, inForce) && "never asks, because another budget refuses at the same limit or a lower one.",
  ].flatMap((problem) => (problem ? `${name} ${problem}` : []));
}
