import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import {
  type CredentialInfo,
  CredentialInfoSchema,
  CredentialState,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { lastSendTimeMs } from "../../core/approvals/approval.ts";
import { type Credential, getParentId } from "../../core/credential/credential.ts";
import { parseId, wasSignedBy } from "../../core/credential/id.ts";
import { isPerson } from "../../core/identity/person.ts";
import { policyInForce } from "../../core/policy/policy.ts";
import { Refusal } from "../../core/refusal.ts";
import { strongestPause } from "../../core/state/kinds/pause.ts";
import { USAGE_FIELDS, usageKey } from "../../core/usage/usage.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { CredentialRecord } from "../../store/ports/records.ts";
import type { Plane, RpcCall } from "../context.ts";
import { denied } from "../inputs.ts";
import { ANY_ROLE, type Concerns, NO_ROLE, theRole } from "../propagate.ts";

/** The credential that a call is about. Of an id with no record, nothing else is known. */
export interface Subject {
  id: string;
  credential?: Credential;
  record?: CredentialRecord;
}

export function subjectOfRecord({ gate }: Plane, record: CredentialRecord): Subject & { record: CredentialRecord } {
  const signed = gate.verifier.payloads.readStored(record);
  return { id: record.id, record, credential: signed && gate.inForce(signed) };
}

/** Without a record nothing says when the credential ends, so an entry about it stays for good. */
export const subjectEndMs = ({ credential }: Subject): number =>
  credential ? lastSendTimeMs(credential) : Number.POSITIVE_INFINITY;

/** A credential's descendants all have its role. A person may be of any, and so may an id with no record. */
export function rolesOf({ credential, record }: Subject): Concerns {
  if (isPerson(credential)) return ANY_ROLE;
  if (credential && credential.roleUid === undefined) return NO_ROLE;
  const role = credential?.role?.name ?? record?.role;
  return role ? theRole(role) : ANY_ROLE;
}

export function isWithinReach({ delegate }: RpcCall, { credential }: Subject): boolean {
  return !delegate || Boolean(credential?.ancestors.some(({ id }) => id === delegate.credential.id));
}

/** Every look-up of a subject passes here, so a delegate sees only its descendants, and learns nothing of the rest. */
function reach(call: RpcCall, subject: Subject): Subject {
  const { id, credential } = subject;
  Object.assign(call.audit, {
    credential_id: id,
    parent_id: credential && getParentId(credential),
    role: credential?.role?.name,
    tenant: credential?.tenant,
  });
  if (!isWithinReach(call, subject)) throw denied("A delegating credential can act only on its own descendants.");
  return subject;
}

export async function subjectById(plane: Plane, call: RpcCall, id: string, field = "id"): Promise<Subject> {
  parseId(field, id);
  const record = await plane.store.records.get(id);
  return reach(call, record ? subjectOfRecord(plane, record) : { id });
}

export async function subjectByText(
  { gate, store }: Plane,
  call: RpcCall,
  text: string,
): Promise<Subject & { credential: Credential }> {
  const signed = gate.verifier.verify(text.trim());
  if (signed instanceof Refusal) throw new FieldError("credential", text === "" ? "is missing." : signed.message);
  const credential = gate.inForce(signed);
  return {
    ...reach(call, { id: credential.id, credential }),
    credential,
    record: await store.records.get(credential.id),
  };
}

export function credentialState({ gate, clock }: Plane, { id, credential }: Subject): CredentialState {
  // A person can sign in again after their role or their tenant's credentials have ended.
  const isRevoked = credential && !isPerson(credential) ? gate.isRevoked(credential) : gate.state.revocations.has(id);
  if (isRevoked) return CredentialState.REVOKED;
  if (!credential) return CredentialState.UNSPECIFIED;
  if (clock() >= credential.expireTimeMs) return CredentialState.EXPIRED;
  if (gate.missingRole(credential)) return CredentialState.UNSPECIFIED;
  return strongestPause(gate.state.pauses, credential) === "nothing" ? CredentialState.ACTIVE : CredentialState.PAUSED;
}

const toTimestamp = (ms: number | undefined): ReturnType<typeof timestampFromMs> | undefined =>
  ms && Number.isFinite(ms) ? timestampFromMs(ms) : undefined;

function signerOf({ id, credential, record }: Subject): Partial<Pick<CredentialInfo, "signedBy" | "signedByVerified">> {
  if (!record) return {};
  const named = record.signedBy ?? (credential && getParentId(credential)) ?? "admin";
  const signedByVerified = wasSignedBy(id, named);
  return { signedBy: record.idNamesSigner && !signedByVerified ? "unknown" : named, signedByVerified };
}

export function toInfo(plane: Plane, subject: Subject, lastUsedMs?: number): CredentialInfo {
  const { id, credential, record } = subject;
  return create(CredentialInfoSchema, {
    id,
    name: record?.name,
    role: credential?.role?.name ?? record?.role,
    tenant: credential?.tenant,
    policy: credential && policyInForce(credential, plane.gate.state.narrowings.mask(credential)),
    state: credentialState(plane, subject),
    createTime: toTimestamp(credential?.issueTimeMs),
    expireTime: toTimestamp(credential?.expireTimeMs),
    lastUsedTime: toTimestamp(lastUsedMs),
    parentId: credential && getParentId(credential),
    ...signerOf(subject),
  });
}

export function lastUses({ store }: Plane, subjects: readonly Subject[]): Promise<(number | undefined)[]> {
  return store.counters.getField(
    subjects.map(({ id }) => usageKey(id)),
    USAGE_FIELDS.lastUsed,
  );
}

export async function infoWithUse(plane: Plane, subject: Subject): Promise<CredentialInfo> {
  return toInfo(plane, subject, (await lastUses(plane, [subject]))[0]);
}
