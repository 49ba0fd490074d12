// A request that a rule asks about stops here, and is stored in place of being sent. It reserves no money.
import {
  type Approval,
  type ApprovalStatus,
  digest,
  type HeldRequest,
  isDecrypted,
  isWaiting,
  mayHaveRun,
  newApprovalId,
  requesterId,
} from "../../core/approvals/approval.ts";
import { writeTitle } from "../../core/approvals/title.ts";
import { ownerOf } from "../../core/credential/credential.ts";
import { usualSpelling, verifyNative } from "../../core/credential/native.ts";
import { KIB, LIMITS } from "../../core/limits.ts";
import { isWithin, largestAmount, withoutKinds } from "../../core/money/at-risk.ts";
import { sortedParameters } from "../../core/money/settlement.ts";
import { cannotHold } from "../../core/policy/restriction.ts";
import { Refusal } from "../../core/refusal.ts";
import { CLIENT_SECRET, withClientSecret } from "../../core/request/rewrite.ts";
import { SECOND_MS } from "../../core/time.ts";
import { actingAccount } from "../../core/verdict/verdict.ts";
import { approvalRequired, earlierAnswer } from "../approvals/answers.ts";
import type { Plane } from "../plane.ts";
import type { Answer } from "./call.ts";
import type { Cleared } from "./look-up.ts";
import { isOAuth, oauthCredential } from "./oauth.ts";
import { checkRoom } from "./reserve.ts";
import { orStoreUnavailable } from "./store-unavailable.ts";

/** The request was held and sent before, and this is Stripe's answer. */
export interface Replayed extends Cleared {
  readonly replay: { approvalId: string; requestId: string | undefined; answer: Answer };
}

const MAX_TRIES = 5;
const MAX_SHOWN_CHARS = 500;
const CONTENDED = new Refusal("overloaded", "Several copies of this request arrived at once. Try again shortly.", {
  retry: true,
  retryAfterMs: SECOND_MS,
});

const heldAccount = (cleared: Cleared): string => actingAccount(cleared.request, cleared.verdict.plan) ?? "";
const pathWithoutQuery = ({ request }: Cleared): string => request.target.split("?")[0] as string;

/** Includes the retry of an approved full refund: its amount is now 0, so no rule asks, but it must get its answer. */
export function concernsApprovals({ call, request, verdict }: Cleared): boolean {
  if (call.approved || verdict.kind === "hold") return true;
  const mayHaveAsked = verdict.plan.ruling?.undecided.some(({ action }) => action === "ask");
  return Boolean(mayHaveAsked && request.headers.idempotencyKey && largestAmount(verdict.amounts)?.amountMinor === 0);
}

/** What was approved must still be what would happen. */
function checkUnchanged(cleared: Cleared, approval: Approval): void {
  const changed = (what: string): Refusal => new Refusal("rule_refused", `Since it was held, ${what}.`);
  if (heldAccount(cleared) !== approval.account || cleared.credential.terms.policy.customer !== approval.customer)
    throw changed("its role has changed to another account or customer");
  if (!isWithin(cleared.verdict.amounts, approval.amounts))
    throw changed("its amount has risen, or can no longer be known");
}

function digestRequest(cleared: Cleared): string {
  const { call, credential, request } = cleared;
  const { operation, ids, headers, parameters } = request;
  const given = sortedParameters([...parameters.items, ...(parameters.emptyContainers ?? [])]).filter(
    ([name]) => !isOAuth(call) || name !== CLIENT_SECRET,
  );
  const route = [request.method, operation.path || pathWithoutQuery(cleared), ids];
  return digest(requesterId(credential), route, heldAccount(cleared), headers.account, given);
}

function toHeldRequest({ call, request, body }: Cleared, idempotencyKey: string): HeldRequest {
  const sent = { target: request.target, body: body as Buffer | undefined };
  // The credential is never stored, and the key takes its place in any case.
  const kept = isOAuth(call) ? withClientSecret(sent, "") : sent;
  const headers = request.headers.passed.filter((_, at, all) => all[at - (at % 2)] !== "idempotency-key");
  if (idempotencyKey) headers.push("idempotency-key", idempotencyKey);
  return { target: kept.target, headers, body: kept.body?.toString() ?? "", clientAddress: call.clientAddress };
}

/** Prefers the last approval that may have been carried out, so that a denial in between does not hide it. */
function repeatAfter(latest: ApprovalStatus): Approval["repeatOf"] {
  const earlier = isDecrypted(latest) ? latest.repeatOf : undefined;
  const { id, state, createTimeMs } = !mayHaveRun(latest) && earlier && mayHaveRun(earlier) ? earlier : latest;
  return { id, state, createTimeMs };
}

async function newApproval(
  plane: Plane,
  cleared: Cleared,
  requestDigest: string,
  latest?: ApprovalStatus,
): Promise<Approval> {
  const { call, credential, request, verdict } = cleared;
  const text = isOAuth(call) ? oauthCredential(call, request) : usualSpelling(call.credentialText);
  const envelope = verifyNative(text, plane.gate.keyring.signingKeys);
  if (!envelope)
    throw new Refusal("credential_invalid", "The secret that signed the credential has just been removed.");
  const id = newApprovalId();
  const ownKey = request.operation.access === "write" ? `stripe-proxy-${id}` : "";
  return {
    id,
    version: 1,
    state: "pending",
    detail: "",
    createTimeMs: plane.clock(),
    requester: requesterId(credential),
    requestDigest,
    owner: ownerOf(credential),
    payload: Buffer.from(envelope.payload).toString("base64"),
    mode: envelope.mode,
    signer: envelope.signer.fingerprint,
    credentialId: credential.id,
    credentialName: (await plane.store.records.get(credential.id))?.name ?? "",
    role: credential.role?.name ?? "",
    tenant: credential.tenant,
    account: heldAccount(cleared),
    customer: credential.terms.policy.customer,
    method: request.method,
    path: pathWithoutQuery(cleared).slice(0, MAX_SHOWN_CHARS),
    operation: request.operation.number,
    needs: [...new Set(verdict.plan.needs.map(({ grant }) => grant.name))],
    title: writeTitle({
      request,
      amounts: verdict.amounts,
      account: heldAccount(cleared),
      additions: verdict.additions,
    }),
    rules: verdict.causes.map(({ name }) => name),
    amounts: withoutKinds(verdict.amounts),
    idempotencyKey: request.headers.idempotencyKey || ownKey,
    repeatOf: latest && repeatAfter(latest),
  };
}

/**
 * Refuses an agent's reworded retry of a held request. Stripe would refuse it too, but only after a person had approved
 * it, and by then Stripe may have forgotten the key.
 */
async function checkKeyUnused({ approvals }: Plane, { credential }: Cleared, id: string | undefined): Promise<void> {
  const earlier = id === undefined ? undefined : await approvals.read(id);
  if (!earlier || !isDecrypted(earlier) || earlier.requester !== requesterId(credential)) return;
  if (!isWaiting(earlier) && !mayHaveRun(earlier)) return;
  throw new Refusal(
    "request_malformed",
    `A different request was held under this idempotency_key (${id}), so this one was not held or sent. Use a new key only for a new task.`,
    { approvalId: id },
  );
}

async function holdOrReplay(plane: Plane, cleared: Cleared): Promise<Replayed | undefined> {
  const { approvals, store } = plane;
  const { call, credential, request, admission, verdict } = cleared;
  const [cause] = verdict.causes;
  const bytes =
    ((cleared.body as Buffer | undefined)?.length ?? 0) + request.target.length - pathWithoutQuery(cleared).length;
  if (cause && bytes > LIMITS.heldBytes)
    throw cannotHold(cause, `a request over ${LIMITS.heldBytes / KIB} KiB cannot be held.`);
  const requestDigest = await call.share.inTurn(() => digestRequest(cleared));
  const { idempotencyKey } = request.headers;
  const dedupeKeys = idempotencyKey ? [requestDigest, digest(requestDigest, idempotencyKey)] : [requestDigest];
  if (idempotencyKey && call.via === "mcp") dedupeKeys.push(digest("key", requesterId(credential), idempotencyKey));
  // The index of dedupe keys is not authenticated, so the approval's own digest must match.
  const read = async (id: string | undefined): Promise<ApprovalStatus | undefined> => {
    const found = id === undefined ? undefined : await approvals.read(id);
    return found && isDecrypted(found) && found.requestDigest !== requestDigest ? undefined : found;
  };

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const [latestId, underKeyId, sameKeyId] = await store.approvals.find(dedupeKeys);
    const underKey = await read(underKeyId);
    if (underKey && isWaiting(underKey)) throw approvalRequired(admission, underKey as Approval);
    if (underKey) return { replay: await earlierAnswer(plane, admission, underKey), ...cleared };
    if (!cause) return undefined;
    if (sameKeyId !== latestId) await checkKeyUnused(plane, cleared, sameKeyId);
    const latest = await read(latestId);
    if (latest && isWaiting(latest)) {
      for (const key of dedupeKeys.slice(1)) await store.approvals.addDedupeKey(latest.id, key);
      throw approvalRequired(admission, latest as Approval);
    }
    await checkRoom(plane, verdict.charges);
    const approval = await newApproval(plane, cleared, requestDigest, latest);
    const result = await approvals.add(approval, toHeldRequest(cleared, approval.idempotencyKey), dedupeKeys, latestId);
    if (result === "raced") continue;
    if (result === "full")
      throw cannotHold(
        cause,
        `${LIMITS.waitingApprovals} requests are already waiting. Try again once some are approved or denied.`,
      );
    plane.notifier?.held(approval);
    throw approvalRequired(admission, approval);
  }
  throw CONTENDED;
}

/** Throws `approval_required`, or returns Stripe's earlier answer. Returns undefined if the request may be sent. */
export async function hold(plane: Plane, cleared: Cleared): Promise<Replayed | undefined> {
  const { approved } = cleared.call;
  if (!approved) return orStoreUnavailable(plane, holdOrReplay(plane, cleared));
  checkUnchanged(cleared, approved.approval);
  return undefined;
}
