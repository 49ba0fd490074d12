// One held request. What its caller wrote stands in a box of its own, so it cannot pass for the console's words.
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Approval, ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { spelledOut } from "../../core/text.ts";
import { SECOND_MS } from "../../core/time.ts";
import { ruleInWords } from "../../core/words/policy.ts";
import { api } from "../api.ts";
import { useLoad } from "../hooks/use-load.ts";
import { useSession } from "../hooks/use-session.ts";
import { APPROVALS_EVERY_MS, useWaiting } from "../hooks/use-waiting.ts";
import { hrefOf, Link } from "../router.tsx";
import { Confirm } from "./confirm.tsx";
import { Facts, Message, Notice, Problem } from "./layout.tsx";
import { Badge, CredentialLink, IdLink, RoleLink, StripeLink, type Style, Text, Time } from "./values.tsx";

const RESULT_EVERY_MS = SECOND_MS / 2;
const { PENDING, APPROVED, UNKNOWN } = ApprovalState;

const STATES: Record<ApprovalState, [label: string, style: Style, meaning: string]> = {
  [ApprovalState.UNSPECIFIED]: ["Unknown", "grey", ""],
  [PENDING]: ["Waiting", "yellow", "It waits for a decision."],
  [APPROVED]: ["Sending", "yellow", "It is approved, and is being sent to Stripe."],
  [ApprovalState.DENIED]: ["Denied", "grey", "It was denied, and not sent to Stripe."],
  [ApprovalState.EXPIRED]: ["Expired", "grey", "Nobody decided in time, and it was not sent to Stripe."],
  [ApprovalState.CANCELLED]: ["Cancelled", "grey", "It was cancelled, and not sent to Stripe."],
  [ApprovalState.EXECUTED]: ["Executed", "green", "Stripe carried it out."],
  [ApprovalState.FAILED]: ["Failed", "red", "It was approved, and then refused. Nothing happened."],
  [UNKNOWN]: ["Outcome unknown", "red", "Stripe may have carried it out."],
};

export function ApprovalBadge({ state }: { state: ApprovalState }): VNode {
  const [label, style] = STATES[state];
  return <Badge style={style}>{label}</Badge>;
}

/** The likeliest reason to say no, so it comes first. */
function Repeat({ id }: { id: string }): VNode {
  const earlier = useLoad(id, (options) => api.approvals.getApproval({ id }, options)).value?.approval;
  return (
    <Notice style="yellow">
      <strong>This is a repeat.</strong> <Link href={hrefOf(`approvals/${id}`)}>The same request</Link> was held before
      {earlier?.createTime && (
        <>
          , on <Time of={earlier.createTime} exact />
        </>
      )}
      . {earlier && STATES[earlier.state][2]}
    </Notice>
  );
}

/** An approval names its rules. While it waits, their terms are looked up in the credential's policy. */
function Rules({ approval: { rules, credentialId: id, state } }: { approval: Approval }): VNode {
  const { value } = useLoad(
    id,
    state === PENDING ? (options) => api.credentials.getCredential({ id }, options) : undefined,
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
    </>
  );
}

function Parameters({ approval: { method, path, parameters } }: { approval: Approval }): VNode {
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
            </dd>
          </div>
        ))}
      </dl>
      {isViewer && <p class="muted small">Only approvers and admins see its parameters.</p>}
    </div>
  );
}

function Decision({ approval, onDecided }: { approval: Approval; onDecided(approval?: Approval): void }): VNode {
  const comment = useRef<HTMLInputElement>(null);
  const decide = (rpc: "approveRequest" | "denyRequest") => async (): Promise<void> =>
    onDecided((await api.approvals[rpc]({ id: approval.id, comment: comment.current?.value.trim() })).approval);
  const what = (
    <p>
      <strong>{approval.title}</strong>, in {approval.livemode ? "live" : "test"} mode.
    </p>
  );
  return (
    <div class="decision">
      <label class="field">
        Comment
        <input ref={comment} maxLength={500} autocomplete="off" placeholder="Optional. The caller can read it." />
      </label>
      <div class="actions">
        <Confirm
          label="Deny"
          style="danger"
          title="Deny this request?"
          confirm="Deny request"
          act={decide("denyRequest")}
        >
          {what}
          <p>It is not sent to Stripe. A decision cannot be changed.</p>
        </Confirm>
        <Confirm
          label="Approve"
          style="primary"
          title="Approve this request?"
          confirm="Approve and send"
          act={decide("approveRequest")}
        >
          {what}
          <p>It is sent to Stripe at once. This cannot be undone.</p>
        </Confirm>
      </div>
    </div>
  );
}

function Result({ approval }: { approval: Approval }): VNode {
  const {
    state,
    detail,
    decidedBy,
    decideTime,
    comment,
    status,
    requestId,
    livemode,
    account,
    idempotencyKey,
    response,
  } = approval;
  const [, style, meaning] = STATES[state];
  return (
    <div class="result">
      <p class={`notice ${style}`} role="status">
        <strong>{meaning}</strong> <Message text={detail} />
      </p>
      <Facts
        rows={[
          [
            "Decided by",
            decidedBy && (
              <>
                {decidedBy}, <Time of={decideTime} exact />
              </>
            ),
          ],
          [
            "Comment",
            comment && (
              <q>
                <Text of={comment} />
              </q>
            ),
          ],
          ["HTTP status", status],
          ["At Stripe", requestId && <StripeLink requestId={requestId} live={livemode} account={account} />],
          [
            "What to do",
            state === UNKNOWN && idempotencyKey && (
              <>
                Look for the idempotency key <code>{spelledOut(idempotencyKey)}</code> in Stripe's request logs.
              </>
            ),
          ],
        ]}
      />
      {response && (
        <details>
          <summary>Stripe's answer</summary>
          <pre>{response.split("\n").map(spelledOut).join("\n")}</pre>
        </details>
      )}
    </div>
  );
}

/** It follows the request to its end by itself, unless a list that is kept current says that it `waits`. */
export function ApprovalCard({ approval: given, waits = false }: { approval: Approval; waits?: boolean }): VNode {
  const { may } = useSession();
  const waiting = useWaiting();
  const [approval, setApproval] = useState(given);
  const { id, state, title, repeatOf, credentialId, credentialName, role, alsoNeeds, tenant, account } = approval;
  const isFollowed = state === APPROVED || (state === PENDING && !waits);
  const { value: latest, error } = useLoad(
    `${id} ${state}`,
    isFollowed ? (options) => api.approvals.getApproval({ id }, options) : undefined,
    state === APPROVED ? RESULT_EVERY_MS : APPROVALS_EVERY_MS,
  );
  useEffect(() => latest?.approval && setApproval(latest.approval), [latest]);

  const heading = useRef<HTMLHeadingElement>(null);
  function onDecided(decided = approval): void {
    setApproval(decided);
    waiting.reload();
    // The button that had the focus is gone.
    setTimeout(() => heading.current?.focus({ preventScroll: true }));
  }

  return (
    <article class="card approval">
      {repeatOf && <Repeat id={repeatOf} />}
      <div class="card-top">
        <h2 ref={heading} tabIndex={-1}>
          <Link href={hrefOf(`approvals/${id}`)}>{title || id}</Link>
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
              ["Held by", <Rules key={id} approval={approval} />],
              ["Also needs", alsoNeeds.join(", ")],
              ["Acting as", account && <IdLink id={account} />],
              ["Tenant", tenant !== "default" && tenant],
              ["Asked", <Time key={id} of={approval.createTime} exact />],
              ["Expires", state === PENDING && <Time of={approval.expireTime} />],
              ["Approval", <IdLink key={id} id={id} />],
            ]}
          />
          <Parameters approval={approval} />
        </div>
      )}
      <Problem error={isFollowed ? error : undefined} />
      {state !== PENDING ? (
        <Result approval={approval} />
      ) : (
        may("ApproveRequest") && <Decision approval={approval} onDecided={onDecided} />
      )}
    </article>
  );
}
