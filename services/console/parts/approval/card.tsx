import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { DEFAULT_TENANT } from "../../../core/credential/credential.ts";
import { approverNames } from "../../../core/words/approvals.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Link, toHref } from "../../router.tsx";
import { useSession } from "../../session.ts";
import { Facts, Problem } from "../layout.tsx";
import { Badge, CredentialLink, IdLink, RoleLink, Time } from "../values.tsx";
import { BudgetFigures } from "./budget-figures.tsx";
import { Decision, Obstacle } from "./decision.tsx";
import { Causes, Parameters, Repeat } from "./request.tsx";
import { earlierComments, Result } from "./result.tsx";
import { ApprovalBadge } from "./state.tsx";

const { PENDING, APPROVED, UNKNOWN } = ApprovalState;
const MAY_CHANGE = new Set([PENDING, APPROVED, UNKNOWN]);

/** Once a list no longer keeps it current, it is read by itself until it is final. */
function useCurrent(given: Approval, isListed: boolean): { approval: Approval; error?: string } {
  const latest = useRef(given);
  const isRead = !isListed && MAY_CHANGE.has(latest.current.state);
  const { value, error } = useRead(api.approvals.getApproval, isRead ? { id: given.id } : undefined);
  latest.current = isListed ? given : (value?.approval ?? latest.current);
  return { approval: latest.current, error };
}

export function ApprovalCard({ approval: given, isListed = true }: { approval: Approval; isListed?: boolean }): VNode {
  const { may } = useSession();
  const { approval, error } = useCurrent(given, isListed);
  const { id, state, title, repeatOf, credentialId, credentialName, role, alsoNeeds, tenant, account } = approval;
  const { decisions, otherBudgets } = approval;
  const comments = earlierComments(approval);

  const heading = useRef<HTMLHeadingElement>(null);
  function onDecided(): void {
    // The button that had the focus is gone.
    setTimeout(() => heading.current?.focus({ preventScroll: true }));
  }

  return (
    <article class="card approval">
      {repeatOf && <Repeat id={repeatOf} />}
      <div class="card-top">
        <h2 ref={heading} tabIndex={-1}>
          <Link href={toHref(`approvals/${id}`)}>{title || id}</Link>
        </h2>
        <span class="actions">
          {title && (
            <Badge style={approval.livemode ? "red" : "grey"}>{approval.livemode ? "Live mode" : "Test mode"}</Badge>
          )}
          <ApprovalBadge state={state} />
        </span>
      </div>
      {title && (
        <div class="columns">
          <Facts
            rows={[
              ["Asked by", <CredentialLink key={id} id={credentialId} name={credentialName} />],
              ["Role", role && <RoleLink id={role} />],
              ["Held by", <Causes key={id} approval={approval} />],
              [
                "Counts in",
                otherBudgets.length > 0 &&
                  otherBudgets.map((budget, index) => <BudgetFigures key={index} of={budget} />),
              ],
              ["Approved by", (state === PENDING || decisions.length > 1) && approverNames(approval).join(", ")],
              ["Comments", comments.length > 0 && comments],
              ["Still needs", approval.stillNeeded],
              ["Also needs", alsoNeeds.join(", ")],
              ["Acting as", account && <IdLink id={account} />],
              ["Tenant", tenant !== DEFAULT_TENANT && tenant],
              ["Asked", <Time key={id} of={approval.createTime} exact />],
              ["Expires", state === PENDING && <Time of={approval.expireTime} />],
              ["Approval", <IdLink key={id} id={id} />],
            ]}
          />
          <Parameters approval={approval} />
        </div>
      )}
      <Problem error={error} />
      <Obstacle approval={approval} />
      {state !== PENDING ? (
        <Result approval={approval} />
      ) : (
        may("ApproveRequest") && <Decision approval={approval} onDecided={onDecided} />
      )}
    </article>
  );
}
