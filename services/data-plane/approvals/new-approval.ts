// Builds the approval and the stored request for a call that is held.

import { idsNamedIn, readObjectId } from "../../core/activity/ids.ts";
import {
  type Approval,
  type ApprovalStatus,
  digest,
  type HeldCharge,
  type HeldRequest,
  isDecrypted,
  mayHaveRun,
  newApprovalId,
  requesterId,
} from "../../core/approvals/approval.ts";
import { readNote } from "../../core/approvals/note.ts";
import { approversOf, isBehind } from "../../core/approvals/quorum.ts";
import { writeTitle } from "../../core/approvals/title.ts";
import { getRootId, roleOrRootId } from "../../core/credential/credential.ts";
import { wasSignedBy } from "../../core/credential/id.ts";
import { usualSpelling, verifyNative } from "../../core/credential/native.ts";
import { isPerson, personName } from "../../core/identity/person.ts";
import { withoutKinds } from "../../core/money/at-risk.ts";
import { asks } from "../../core/policy/budgets/scope.ts";
import { Refusal } from "../../core/refusal.ts";
import { sortedParameters } from "../../core/request/parameters.ts";
import { CLIENT_SECRET, withClientSecret } from "../../core/request/rewrite.ts";
import { actingAccount, type Passed } from "../../core/verdict/verdict.ts";
import { type CredentialRecord, isExchanged } from "../../store/ports/records.ts";
import type { Cleared } from "../pipeline/look-up.ts";
import { isOAuth, oauthCredential } from "../pipeline/oauth.ts";
import type { Plane } from "../plane.ts";

const MAX_SHOWN_CHARS = 500;

export const heldAccount = (cleared: Cleared): string => actingAccount(cleared.request, cleared.verdict.plan) ?? "";
export const pathWithoutQuery = ({ request }: Cleared): string => request.target.split("?")[0] as string;

/** Equal for two requests that count as the same one. */
export function digestRequest(cleared: Cleared): string {
  const { call, credential, request } = cleared;
  const { operation, ids, headers, parameters } = request;
  const given = sortedParameters([...parameters.items, ...(parameters.emptyContainers ?? [])]).filter(
    ([name]) => !isOAuth(call) || name !== CLIENT_SECRET,
  );
  const route = [request.method, operation.path || pathWithoutQuery(cleared), ids];
  return digest(requesterId(credential), route, heldAccount(cleared), headers.account, given);
}

export function toHeldRequest({ call, request, body }: Cleared, idempotencyKey: string): HeldRequest {
  const sent = { target: request.target, body: body as Buffer | undefined };
  // The credential is never stored, and the key takes its place in any case.
  const kept = isOAuth(call) ? withClientSecret(sent, "") : sent;
  const headers = request.headers.passed.filter((_, at, all) => all[at - (at % 2)] !== "idempotency-key");
  if (idempotencyKey) headers.push("idempotency-key", idempotencyKey);
  const note = request.headers.note && readNote(request.headers.note);
  return { target: kept.target, headers, body: kept.body?.toString() ?? "", clientAddress: call.clientAddress, note };
}

/** Prefers the last approval that may have been carried out, so that a denial in between does not hide it. */
function repeatAfter(latest: ApprovalStatus): Approval["repeatOf"] {
  const earlier = isDecrypted(latest) ? latest.repeatOf : undefined;
  const { id, state, createTimeMs } = !mayHaveRun(latest) && earlier && mayHaveRun(earlier) ? earlier : latest;
  return { id, state, createTimeMs };
}

/** What it comes to in the budgets that do not hold it. */
function chargesBesides({ charges, causes }: Passed): Pick<Approval, "otherCharges" | "refusingCharges"> {
  const others = charges.filter(({ key }) => !causes.some(({ counter }) => counter?.key === key));
  const kept = (isAsking: boolean): HeldCharge[] | undefined => {
    const found = others.filter(({ budget }) => asks(budget) === isAsking);
    return found.length > 0 ? found.map(({ key, part, amount }) => ({ key, part, amount })) : undefined;
  };
  return { otherCharges: kept(true), refusingCharges: kept(false) };
}

/** Whoever signed in for it, or else its signer, unless its id shows that the record was changed. */
function recordedName(record: CredentialRecord): string | undefined {
  const { id, name, signedBy, idNamesSigner } = record;
  if (isExchanged(record)) return name;
  return idNamesSigner && !wasSignedBy(id, signedBy ?? "") ? undefined : signedBy;
}

/**
 * The credential proves who is behind it, but only for a name that it is asked about. Its root's record adds what an older
 * credential cannot prove, and a changed record can only exclude more people.
 */
function findRequestedBy({ credential, verdict }: Cleared, root: CredentialRecord | undefined): string[] {
  const recorded = root && recordedName(root);
  return [...(recorded ? [recorded] : []), ...approversOf(verdict).filter((name) => isBehind(credential, name))];
}

/** A refund that names only a payment intent also concerns its charge, which is known if the intent was looked up. */
function idsConcerned({ request, objects }: Cleared): string[] {
  const named = idsNamedIn(request, false);
  const charges = named.map((id) => readObjectId("charge", objects?.get(`/v1/payment_intents/${id}`)?.latest_charge));
  return [...new Set([...charges.filter((id) => id !== undefined), ...named])];
}

export async function newApproval(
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
  const { records } = plane.store;
  const record = await records.get(credential.id);
  const rootRecord = credential.ancestors.length === 0 ? record : await records.get(getRootId(credential));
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
    owner: roleOrRootId(credential),
    payload: Buffer.from(envelope.payload).toString("base64"),
    mode: envelope.mode,
    signer: envelope.signer.fingerprint,
    credentialId: credential.id,
    credentialName: isPerson(credential) ? personName(credential) : (record?.name ?? ""),
    role: credential.role?.name ?? "",
    tenant: credential.tenant,
    account: heldAccount(cleared),
    customer: credential.terms.policy.customer,
    method: request.method,
    path: pathWithoutQuery(cleared).slice(0, MAX_SHOWN_CHARS),
    operation: request.operation.number,
    needs: [...new Set(verdict.plan.needs.map(({ grant }) => grant.name))],
    objectIds: idsConcerned(cleared),
    title: writeTitle({
      request,
      amounts: verdict.amounts,
      account: heldAccount(cleared),
      additions: verdict.additions,
    }),
    causes: verdict.causes.map(({ label: _label, reason: _reason, ...kept }) => kept),
    ...chargesBesides(verdict),
    amounts: withoutKinds(verdict.amounts),
    idempotencyKey: request.headers.idempotencyKey || ownKey,
    repeatOf: latest && repeatAfter(latest),
    requestedBy: findRequestedBy(cleared, rootRecord),
    decisions: [],
  };
}
