import type { ComponentChildren, VNode } from "preact";
import type { BudgetStatus } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { moneyInWords } from "../../core/catalog/currencies.ts";
import { budgetInWords } from "../../core/policy/restrictions/budgets.ts";
import { capitalized, Time } from "./values.tsx";

const NEARLY_SPENT = 0.8;

interface Props {
  status: BudgetStatus;
  owner?: ComponentChildren;
  /** A role's figure says nothing of a budget that counts for each customer apart. */
  ofRole?: boolean;
}

export function BudgetBar({ status: { budget, spent, nextReleaseTime }, owner, ofRole }: Props): VNode | null {
  if (!budget) return null;
  const { currency, maxTotal, perCustomer } = budget;
  const words = capitalized(budgetInWords(budget));
  const hasBar = maxTotal !== undefined && !(ofRole && perCustomer);
  const share = maxTotal ? Number(spent) / Number(maxTotal) : 1;
  return (
    <div class="budget">
      <div class="budget-top">
        <span>{owner ?? words}</span>
        {hasBar && (
          <span>
            <strong>{moneyInWords(spent, currency)}</strong>{" "}
            <span class="muted">of {moneyInWords(maxTotal, currency)}</span>
          </span>
        )}
      </div>
      {hasBar && (
        <meter
          class={share >= 1 ? "red" : share >= NEARLY_SPENT ? "yellow" : ""}
          value={Math.min(share, 1)}
          aria-label={words}
        />
      )}
      <p class="muted small">
        {owner && `${words}. `}
        {ofRole && perCustomer && "Each customer's spending is shown with their credentials."}
        {hasBar && share >= NEARLY_SPENT && nextReleaseTime && (
          <>
            More is available <Time of={nextReleaseTime} />.
          </>
        )}
      </p>
    </div>
  );
}
