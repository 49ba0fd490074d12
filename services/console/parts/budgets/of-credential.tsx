// A credential's request must fit its own budgets, its ancestors' and its role's, so its page shows them all.
import type { VNode } from "preact";
import type { BudgetStatus, CredentialInfo } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { sharingInWords } from "../../../core/policy/budgets/wording.ts";
import { api } from "../../data/api.ts";
import { usePage } from "../../data/use-page.ts";
import { useRead } from "../../data/use-read.ts";
import { Card, Loaded, Problem } from "../layout.tsx";
import { Pager } from "../paged-table.tsx";
import { CredentialLink } from "../values.tsx";
import { BudgetBar } from "./bar.tsx";

/** The budgets that a credential was signed with, and with `andAncestors` theirs too. */
function OwnBudgets({ id, andAncestors }: { id: string; andAncestors?: boolean }): VNode {
  const { value: { info, budgets = [] } = {}, error } = useRead(api.credentials.getCredential, { id });
  const label = <CredentialLink id={id} name={info?.name} />;
  return (
    <>
      <Problem error={error} />
      {budgets
        .filter(({ role }) => !role)
        .map((status, index) => (
          <BudgetBar key={index} status={status} owner={{ id }} label={label} />
        ))}
      {andAncestors && info?.parentId && <OwnBudgets id={info.parentId} andAncestors />}
    </>
  );
}

/** The live credentials that have budgets of their own: all of them, or one's descendants. */
export function useBudgeted(ancestorId = ""): { isEmpty: boolean; list: VNode } {
  const filters = { withBudget: true, includeChildren: true, ancestorId };
  const page = usePage(api.credentials.listCredentials, "credentials", filters, "budgets");
  const list = (
    <Loaded read={page}>
      {({ items, next }) => (
        <>
          {items.map(({ id }) => (
            <OwnBudgets key={id} id={id} />
          ))}
          <Pager parameter={page.parameter} next={next} />
        </>
      )}
    </Loaded>
  );
  return { list, isEmpty: page.value?.items.length === 0 && !page.value.next };
}

function OfDescendants({ id }: { id: string }): VNode | null {
  const { list, isEmpty } = useBudgeted(id);
  return isEmpty ? null : <Card title="Its children's budgets">{list}</Card>;
}

export function CredentialBudgets({ info, budgets }: { info: CredentialInfo; budgets: BudgetStatus[] }): VNode {
  const { id, parentId, policy } = info;
  return (
    <>
      {Boolean(policy?.budgets.length) && (
        <Card title="Budgets">
          {budgets.map((status, index) => (
            <div key={index}>
              <BudgetBar
                status={status}
                owner={status.role ? { role: status.role } : { id }}
                customer={policy?.customer}
              />
              <p class="muted small">
                {status.budget && sharingInWords(status.budget, status.role, policy?.canDelegate)}
              </p>
            </div>
          ))}
          {parentId && <OwnBudgets id={parentId} andAncestors />}
          {parentId && (
            <p class="muted footnote">A request must also fit the budgets of its parent and further ancestors.</p>
          )}
        </Card>
      )}
      {policy?.canDelegate && <OfDescendants id={id} />}
    </>
  );
}
