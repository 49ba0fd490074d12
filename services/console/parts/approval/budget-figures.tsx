import type { VNode } from "preact";
import type { ApprovalBudget } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { totalOf } from "../../../core/policy/budgets/scope.ts";
import { spentAndLeft } from "../../../core/policy/budgets/wording.ts";

/** The bar is red if the request would take the budget past its total. */
export function BudgetFigures({ of }: { of: ApprovalBudget }): VNode {
  const { budget, description, detail, current, spent, spentIfApproved = 0n } = of;
  const total = (budget && totalOf(budget)) ?? 0n;
  return (
    <div class="budget">
      <p>
        the budget <q>{description}</q>
      </p>
      {budget && current && spent !== undefined && (
        <>
          <strong>{spentAndLeft(budget, spent)}</strong>
          <meter
            class={spentIfApproved > total ? "red" : ""}
            value={total ? Math.min(Number(spent) / Number(total), 1) : 1}
            aria-label={description}
          />
        </>
      )}
      <p class="muted small">{detail}</p>
    </div>
  );
}
