import { type Activity, asDetail, BLANK, ownRequestId } from "../../core/activity/entry.ts";
import { asId } from "../../core/activity/ids.ts";
import { findKinds } from "../../core/activity/kinds.ts";
import { type RequestDetails, requestDetails } from "../../core/activity/request-details.ts";
import { approvedBy } from "../../core/approvals/quorum.ts";
import { isUnknown } from "../../core/catalog/operations.ts";
import { type Credential, getParentId, getRootId } from "../../core/credential/credential.ts";
import { clientAddress, withoutZone } from "../../core/network/addresses.ts";
import { isCount } from "../../core/policy/budgets/scope.ts";
import { CALLER_LEFT, isUpstreamReason, Refusal } from "../../core/refusal.ts";
import { traceIdIn } from "../../core/request/trace.ts";
import { unexpectedError, withoutClientSecret, withoutSecrets } from "../../core/text.ts";
import { UNKNOWN_OPERATION } from "../../core/usage/usage.ts";
import { actingAccount } from "../../core/verdict/verdict.ts";
import { jsonText } from "../../runtime/recording/audit-log.ts";
import type { Plane } from "../plane.ts";
import { tryShadow } from "../shadow/try.ts";
import type { Call } from "./call.ts";
import { notify } from "./notify.ts";
import type { Outcome } from "./outcome.ts";
import { knownCurrency, stripeDetail } from "./record-answer.ts";
import { recordUsage } from "./record-usage.ts";
import { refusalDetail } from "./refusal-detail.ts";

const MAX_ID_CHARS = 255;
const MAX_CAUSE_CHARS = 1000;

/** A member of the audit line whose text is ours, or was checked at signing, and needs no escaping. */
const trusted = (name: string, text: string | undefined): string => (text === undefined ? "" : `,"${name}":"${text}"`);

const untrusted = (name: string, text: string | undefined, maxChars = MAX_ID_CHARS): string =>
  text === undefined ? "" : `,"${name}":${jsonText(withoutSecrets(text).slice(0, maxChars))}`;

/** The status that the caller saw. */
function recordedStatus({ call, ending, exchange }: Outcome): number {
  return exchange?.streamedStatus ?? (!ending || call.caller.state === "left" ? CALLER_LEFT : ending.status);
}

/** Ids and currencies were checked for their shape. */
function auditMembers({ objectIds, amount, currency }: RequestDetails): string {
  const ids = objectIds.length > 0 ? `,"object_ids":["${objectIds.join('","')}"]` : "";
  return amount === undefined ? ids : `${ids},"amount":${amount}${trusted("currency", currency || undefined)}`;
}

function entryMembers({ kinds, detail, approvedBy }: Activity): string {
  return (
    (kinds.length > 0 ? `,"kinds":["${kinds.map(({ kind }) => kind).join('","')}"]` : "") +
    (detail && `,"detail":${jsonText(detail)}`) +
    (approvedBy.length > 0 ? `,"approved_by":[${approvedBy.map(jsonText)}]` : "")
  );
}

const traceIdOf = ({ headers }: Call): string | undefined =>
  headers instanceof Refusal ? undefined : traceIdIn(headers.traceparent);

function findApprovalId({ call, ending, replay }: Outcome): string | undefined {
  return (
    call.approved?.approval.id ??
    replay?.approvalId ??
    (ending instanceof Refusal ? ending.details.approvalId : undefined)
  );
}

/** Its body was never judged. A request of a stranger's to no known route is about none of our objects. */
const hasUnreadIds = ({ call, credential, request, plan }: Outcome): boolean =>
  request?.operation.access === "write" &&
  (credential ? !plan && call.body !== undefined : !isUnknown(request.operation));

function toActivity(
  outcome: Outcome,
  operation: string,
  isRefused: boolean,
  details: RequestDetails,
  { detail, shadowReason = "" }: { detail: string; shadowReason: string | undefined },
): Activity {
  const { call, ending, credential, request, objects, exchange, replay } = outcome;
  const account = credential && actingAccount(request, outcome.plan);
  const status = recordedStatus(outcome);
  const { kinds, amount, currency } =
    credential && request ? findKinds(request, details, status < 300, objects) : BLANK;
  return {
    id: "",
    type: "request",
    verdict: isRefused ? "refused" : "allowed",
    count: 1,
    actor: credential?.id ?? "unknown",
    credentialId: credential?.id ?? "",
    role: credential?.role?.name ?? "",
    account: (account && asId(account.slice(account.lastIndexOf("/") + 1))) ?? "",
    requestId: asId((exchange ?? replay)?.requestId ?? "") ?? "",
    approvalId: findApprovalId(outcome) ?? "",
    subject: "",
    objectIds: details.objectIds,
    relatedIds: details.relatedIds,
    idsIncomplete: isRefused && hasUnreadIds(outcome),
    operation,
    reason: ending instanceof Refusal ? ending.reason : "",
    status,
    tenant: credential?.tenant ?? "",
    amount,
    currency,
    created: details.created,
    replayed: exchange?.replayed ?? replay !== undefined,
    spanMs: 0,
    shadowReason,
    clientIp: withoutZone(call.clientAddress),
    kinds,
    detail,
    changes: BLANK.changes,
    approvedBy: call.approved ? approvedBy(call.approved.approval) : BLANK.approvedBy,
  };
}

/** The audit line, the activity, the usage counts and the metrics of one call. Returns a refusal's `Request-Id`. */
function recordNow(plane: Plane, outcome: Outcome): string | undefined {
  const { audit, activity, usage, metrics, notifier } = plane;
  const { call, ending, credential, request, charges, exchange, replay, endTimeMs, durationMs } = outcome;
  const known = request && !isUnknown(request.operation) ? request.operation : undefined;
  const operation = known?.name ?? UNKNOWN_OPERATION;
  const refusal = ending instanceof Refusal ? ending : undefined;
  const reason = refusal?.reason;
  // A fault at Stripe is no verdict on the caller.
  const refusedFor = reason && isUpstreamReason(reason) ? undefined : reason;
  const verdict = refusedFor ? "refused" : "allowed";
  const status = recordedStatus(outcome);
  // Nothing from an unauthenticated request is stored.
  const details: RequestDetails =
    credential && request
      ? requestDetails(request, {
          wasAccepted: status < 300,
          answer: exchange?.start ?? replay?.answer.body,
          counted: charges?.find(({ budget }) => !isCount(budget)),
        })
      : BLANK;
  if (details.amount !== undefined && !details.currency) details.currency = knownCurrency(plane, outcome, details);
  const objectId = request?.ids.at(-1);
  const shadowReason = outcome.shadowed && tryShadow(plane, outcome.shadowed, operation, endTimeMs);
  const detail = refusal ? asDetail(refusalDetail(plane.gate.state, outcome, refusal)) : stripeDetail(outcome, details);

  // A write counts as allowed if it reached Stripe, whatever the caller was told.
  const isWrite = request?.operation.access === "write";
  const isRefused = isWrite ? !exchange?.sent && !replay : refusedFor !== undefined;
  const entry =
    isWrite || isRefused ? toActivity(outcome, operation, isRefused, details, { detail, shadowReason }) : undefined;
  const entryId = entry && activity.record(entry, credential ? getRootId(credential) : "", endTimeMs);
  const ownId = refusal && entryId && ownRequestId(entryId);

  audit.writeMembers(
    `"type":"request"` +
      trusted("via", call.via) +
      trusted("credential_id", credential?.id) +
      trusted("parent_id", credential && getParentId(credential)) +
      trusted("role", credential?.role?.name) +
      trusted("tenant", credential?.tenant) +
      untrusted("account", actingAccount(outcome.request, outcome.plan)) +
      untrusted("method", call.method) +
      trusted("operation", operation) +
      untrusted("object_id", objectId && withoutClientSecret(objectId)) +
      auditMembers(entry ?? details) +
      trusted("verdict", verdict) +
      trusted("reason", reason) +
      untrusted("rule", refusal?.details.rule) +
      untrusted("cause", refusal?.details.cause, MAX_CAUSE_CHARS) +
      (entry ? entryMembers(entry) : "") +
      trusted("shadow_reason", shadowReason) +
      trusted("approval_id", findApprovalId(outcome)) +
      `,"status":${status}` +
      `,"duration_ms":${Math.round(durationMs * 100) / 100}` +
      untrusted("client_address", call.clientAddress) +
      untrusted("request_id", exchange?.requestId ?? ownId) +
      trusted("proxy_request_id", exchange?.requestId && ownId) +
      trusted("trace_id", traceIdOf(call)),
  );

  recordUsage(usage, outcome, operation, refusedFor, status < 300);

  if (notifier) notify(notifier, outcome, operation);

  if (!metrics) return ownId;
  const resource = known?.resource ?? UNKNOWN_OPERATION;
  metrics.requests.inc({ resource, verdict, reason: reason ?? "" });
  if (credential?.role) metrics.roleRequests.add(credential.role.name, verdict);
  metrics.ownSeconds.observe((durationMs - (exchange?.elapsedMs ?? 0)) / 1000);
  if (exchange?.sent) metrics.upstreamSeconds.observe(exchange.elapsedMs / 1000);
  if (reason === "budget_exceeded") metrics.budgetRefusals.inc({ resource });
  return ownId;
}

const withRequestId = ({ reason, message, details }: Refusal, requestId: string | undefined): Refusal =>
  new Refusal(reason, message, { ...details, requestId });

/** A refusal is recorded at once, since it gets the `Request-Id` of its entry. All else waits until it is answered. */
export function record(plane: Plane, outcome: Outcome): Outcome {
  const { ending } = outcome;
  if (!(ending instanceof Refusal)) {
    plane.turnEnd.add(() => recordNow(plane, outcome));
    return outcome;
  }
  try {
    return { ...outcome, ending: withRequestId(ending, recordNow(plane, outcome)) };
  } catch (error) {
    plane.log(unexpectedError(error));
    return outcome;
  }
}

/** For a call that the proxy answered itself. It gets an audit line and its address is noted, but no activity. */
export function recordLocalCall(
  { audit, usage, clock }: Plane,
  call: Call,
  credential: Credential,
  operation: string,
): void {
  usage.usedFrom(credential, withoutZone(call.clientAddress), clock());
  audit.write({
    type: "request",
    via: call.via,
    credential_id: credential.id,
    parent_id: getParentId(credential),
    role: credential.role?.name,
    tenant: credential.tenant,
    operation,
    verdict: "allowed",
    status: 200,
    client_address: call.clientAddress,
    trace_id: traceIdOf(call),
  });
}

/** For a request that a front could not parse. Returns the refusal with its `Request-Id`. */
export function recordUnreadable({ audit, activity }: Plane, refusal: Refusal, peer = "unknown"): Refusal {
  const { reason, status, message: detail } = refusal;
  const address = clientAddress(peer, undefined, []);
  const facts = { type: "request", verdict: "refused", reason, detail, status } as const;
  const entry = { ...BLANK, ...facts, actor: "unknown", operation: UNKNOWN_OPERATION, clientIp: withoutZone(address) };
  const requestId = ownRequestId(activity.record(entry, ""));
  audit.write({ ...facts, client_address: address, request_id: requestId });
  return withRequestId(refusal, requestId);
}
