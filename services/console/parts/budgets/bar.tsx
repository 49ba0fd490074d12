import { equals } from "@bufbuild/protobuf";
import type { ComponentChildren, VNode } from "preact";
import type { BudgetStatus } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Budget, BudgetSchema } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { totalOf } from "../../../core/policy/budgets/scope.ts";
import { budgetInWords, countedApart, spentAndLeft } from "../../../core/policy/budgets/wording.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Loaded } from "../layout.tsx";
import { capitalized, IdLink, Text, Time } from "../values.tsx";

const NEARLY_SPENT = 0.8;
const SHOWN_SPENDERS = { onOwnPage: 10, amongOthers: 3 };

/** Whose budget it is, as `GetUsage` takes it. */
type Owner = { role: string } | { id: string };

const shareOf = (budget: Budget, spent: bigint): number =>
  totalOf(budget) ? Number(spent) / Number(totalOf(budget)) : 1;

function Meter({ budget, spent, label }: { budget: Budget; spent: bigint; label?: ComponentChildren }): VNode {
  const share = shareOf(budget, spent);
  return (
    <>
      <div class="budget-top">
        <strong>{spentAndLeft(budget, spent)}</strong>
        {label}
      </div>
      <meter
        class={share >= 1 ? "red" : share >= NEARLY_SPENT ? "yellow" : ""}
        value={Math.min(share, 1)}
        aria-label={capitalized(budgetInWords(budget))}
      />
    </>
  );
}

const Spender = ({ name }: { name: string }): VNode =>
  /^(cus|acct|cred)_\w+$/.test(name) ? <IdLink id={name} /> : <Text of={name} />;

/** The customers, accounts or callers who have spent most of a budget that counts each apart. */
const TopSpenders = ({ budget, owner, most }: { budget: Budget; owner: Owner; most: number }): VNode => (
  <Loaded read={useRead(api.credentials.getUsage, owner)}>
    {({ budgets }) => {
      const top = budgets.find((each) => each.budget && equals(BudgetSchema, each.budget, budget))?.top ?? [];
      return (
        <>
          {top.slice(0, most).map(({ spender, spent }) => (
            <Meter key={spender} budget={budget} spent={spent} label={<Spender name={spender} />} />
          ))}
          <p class="muted small">
            {top.length > 0
              ? `These ${budget.each}s have spent most. One who has been idle for a while may be missing.`
              : `No ${budget.each}'s spending is on record.`}
          </p>
        </>
      );
    }}
  </Loaded>
);

interface Props {
  status: BudgetStatus;
  owner: Owner;
  /** Says whose it is, where the page does not. */
  label?: ComponentChildren;
  /** On a credential's page, the customer that it is limited to: a budget with `per_customer` then has their figure. */
  customer?: string;
}

export function BudgetBar({ status, owner, label, customer }: Props): VNode | null {
  const { budget, spent, nextReleaseTime } = status;
  if (!budget) return null;
  const spender = budget.perCustomer ? customer : status.spender;
  const hasTotal = totalOf(budget) !== undefined;
  const hasFigure = hasTotal && Boolean(spender || !countedApart(budget));
  return (
    <div class="budget">
      <p>
        {label && <>{label}: </>}
        {label ? budgetInWords(budget) : capitalized(budgetInWords(budget))}
      </p>
      {hasFigure && <Meter budget={budget} spent={spent} label={spender && <Spender name={spender} />} />}
      {hasFigure && nextReleaseTime && shareOf(budget, spent) >= NEARLY_SPENT && (
        <p class="muted small">
          More is available <Time of={nextReleaseTime} />.
        </p>
      )}
      {hasTotal && !hasFigure && budget.each && (
        <TopSpenders
          budget={budget}
          owner={owner}
          most={label ? SHOWN_SPENDERS.amongOthers : SHOWN_SPENDERS.onOwnPage}
        />
      )}
      {hasTotal && !hasFigure && budget.perCustomer && (
        <p class="muted small">Only a credential for one customer can spend it, and its page shows the amount.</p>
      )}
    </div>
  );
}
