import type { Budget } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { isUnknown } from "../../catalog/operations.ts";
import { readSpends } from "../../money/spends.ts";
import { Refusal } from "../../refusal.ts";
import { compareBudgets } from "../budgets/compare.ts";
import { inheritBudgets } from "../budgets/inherit.ts";
import { admitsMoney, isCount, ofKind, refusesKind } from "../budgets/scope.ts";
import { findOverruns, findRefusal, isCounted } from "../budgets/spending.ts";
import { validateBudget } from "../budgets/validate.ts";
import { type Restriction, uncheckedRoute } from "../restriction.ts";

const refusesCurrency = (held: readonly Budget[], budget: Budget): boolean =>
  !admitsMoney(held, budget) && refusesKind(held, budget.kind);

export const budgets: Restriction = {
  validate(policy) {
    policy.budgets.forEach(validateBudget);
  },

  inherit: inheritBudgets,

  combine(own, role) {
    // Each is counted on its owner's meter, so this list only says what to look for, and what is shown.
    const all = [...role.budgets, ...own.budgets];
    const usable = all.filter((each) => !refusesCurrency(role.budgets, each) && !refusesCurrency(own.budgets, each));
    const closed = role.budgets.filter((each) => !isCount(each) && ofKind(usable, each.kind).length === 0);
    own.budgets = [...usable, ...closed.map((budget) => ({ ...budget, maxPerRequest: 0n }))];
    return undefined;
  },

  compile({ budgets: all, customer }) {
    if (all.length === 0) return undefined;
    const counts = all.filter(isCount);
    const kinds = [...new Set(all.flatMap(({ kind }) => kind || []))].map((kind) => [kind, new Set([kind])] as const);
    const owner = { id: "", budgets: all, customer };
    return (request, plan) => {
      const { operation } = request;
      if (isUnknown(operation) && (kinds.length > 0 || operation.access === "write")) return uncheckedRoute("budgets");
      plan.budgeted = counts.some((budget) => isCounted(budget, plan.needs));
      for (const [kind, only] of kinds) {
        const spends = readSpends(request, only);
        if (spends instanceof Refusal) {
          if (spends.reason !== "budget_exceeded" || refusesKind(all, kind)) return spends;
          plan.unbounded = new Map(plan.unbounded).set(kind, spends);
        } else plan.spends.push(...spends);
      }
      plan.budgeted ||= plan.spends.length > 0 || plan.unbounded !== undefined;
      if (plan.budgeted) plan.customer = customer;
      // What needs no look-up is refused here, so that it costs none for the other checks either.
      for (const { movement, amountMinor = 0, currency, sources } of plan.spends) {
        const refusal =
          currency &&
          sources.length === 0 &&
          findRefusal(findOverruns(owner, movement.kind, { amountMinor, currency }));
        if (refusal) return refusal;
      }
      return undefined;
    };
  },

  compare: compareBudgets,
};
