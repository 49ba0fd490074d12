// What a held request is. What its caller wrote stands in a box of its own, so it cannot pass for the console's words.
import type { VNode } from "preact";
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { moneyInWords } from "../../../core/catalog/currencies.ts";
import { ruleInWords } from "../../../core/policy/restrictions/rules.ts";
import { spelledOut } from "../../../core/text.ts";
import { STATE_WORDS } from "../../../core/words/approvals.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Link, toHref } from "../../router.tsx";
import { useSession } from "../../session.ts";
import { Notice } from "../layout.tsx";
import { Text, Time } from "../values.tsx";
import { BudgetFigures } from "./budget-figures.tsx";

/** The likeliest reason to say no, so it comes first. */
export function Repeat({ id }: { id: string }): VNode {
  const earlier = useRead(api.approvals.getApproval, { id }).value?.approval;
  return (
    <Notice style="yellow">
      <strong>This is a repeat.</strong> <Link href={toHref(`approvals/${id}`)}>The same request</Link> was held before
      {earlier?.createTime && (
        <>
          , on <Time of={earlier.createTime} exact />
        </>
      )}
      . {earlier && STATE_WORDS[earlier.state].meaning}
    </Notice>
  );
}

/** An approval names its rules. While it waits, their terms are looked up in the credential's policy. */
export function Causes({ approval: { rules, budgets, credentialId: id, state } }: { approval: Approval }): VNode {
  const { value } = useRead(
    api.credentials.getCredential,
    state === ApprovalState.PENDING && rules.length > 0 ? { id } : undefined,
  );
  return (
    <>
      {rules.map((name) => (
        <p key={name}>
          the rule{" "}
          <q>
            <Text of={name} />
          </q>
          {value?.info?.policy?.rules
            .filter((rule) => rule.name === name)
            .map((rule, index) => (
              <span key={index} class="muted small line">
                <Text of={ruleInWords(rule)} />
              </span>
            ))}
        </p>
      ))}
      {budgets.map((budget, index) => (
        <BudgetFigures key={index} of={budget} />
      ))}
    </>
  );
}

export function Parameters({ approval }: { approval: Approval }): VNode {
  const { method, path, parameters, note, amount, currency } = approval;
  // Only the request's own amount is surely in its currency.
  const asMoney = (name: string, value: string): string =>
    name === "amount" && currency && amount !== undefined && value === `${amount}`
      ? moneyInWords(amount, currency)
      : "";
  const isViewer = !useSession().may("ApproveRequest");
  return (
    <div class="written">
      <h3>What the caller sent</h3>
      <p>
        <code>{`${method} ${spelledOut(path.split("?")[0] ?? "")}`}</code>
      </p>
      <dl>
        {parameters.map(({ name, value }, index) => (
          <div key={index}>
            <dt>
              <bdi>{spelledOut(name)}</bdi>
            </dt>
            <dd>
              <bdi>{value === "" ? <i class="muted">empty</i> : spelledOut(value)}</bdi>
              {asMoney(name, value) && <span class="muted"> = {asMoney(name, value)}</span>}
            </dd>
          </div>
        ))}
      </dl>
      {parameters.some(({ name, value }) => /amount\]?$/.test(name) && !asMoney(name, value)) && (
        <p class="muted small">Amounts are in the currency's smallest unit, such as cents.</p>
      )}
      {note && (
        <p>
          Its note:{" "}
          <q>
            <Text of={note} />
          </q>
        </p>
      )}
      {isViewer && <p class="muted small">Only those who may approve requests see its parameters.</p>}
    </div>
  );
}
