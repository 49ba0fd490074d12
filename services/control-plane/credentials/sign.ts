import { create } from "@bufbuild/protobuf";
import type {
  SignCredentialRequest,
  SignCredentialResponse,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Admission } from "../../core/access/gate.ts";
import { refusalWarnings } from "../../core/access/refusal-warnings.ts";
import { approverWarnings } from "../../core/approvals/approver-warnings.ts";
import { classicGrants } from "../../core/catalog/classic-grants.ts";
import { type Credential, DEFAULT_TENANT, getLineage, signedPolicy } from "../../core/credential/credential.ts";
import { newCredentialId } from "../../core/credential/id.ts";
import { type Envelope, signNative } from "../../core/credential/native.ts";
import { type Claims, claimsFormat, encodePayload } from "../../core/credential/payload.ts";
import { keyMode } from "../../core/credential/stripe-key.ts";
import { callerId } from "../../core/identity/caller.ts";
import { LIMITS } from "../../core/limits.ts";
import {
  compileBeside,
  policyInForce,
  settleBesideRole,
  settlePolicy,
  validatePolicy,
} from "../../core/policy/policy.ts";
import { ruleWarnings } from "../../core/policy/rules/warnings.ts";
import { policyWarnings } from "../../core/policy/warnings.ts";
import type { LiveRole } from "../../core/roles/live-role.ts";
import { roleByUid } from "../../core/state/kinds/role.ts";
import { formatDuration, positiveMs, toMs } from "../../core/time.ts";
import { USAGE_FIELDS, usageKey } from "../../core/usage/usage.ts";
import { FieldError, WiderThanParent } from "../../core/validation/field-error.ts";
import { listCandidates } from "../approvals/candidates.ts";
import type { Plane, RpcCall } from "../context.ts";
import { checkName } from "../inputs.ts";
import { requireRole } from "../roles/find.ts";
import { keyForPolicy } from "../tenants.ts";
import { requireReaders } from "../write.ts";
import { asExchanged, toRecord } from "./records.ts";
import { toInfo } from "./subject.ts";

function askedPolicy({ policy = create(PolicySchema), permissionMask }: SignCredentialRequest): Policy {
  if (permissionMask === undefined) return policy;
  const grants = classicGrants(permissionMask);
  if (grants.length === 0) throw new FieldError("permission_mask", "names no resource that Stripe still has.");
  return { ...policy, grants: [...policy.grants, ...grants] };
}

/** A child follows its parent's. */
function roleFor(plane: Plane, call: RpcCall, { role: asked, tenant }: SignCredentialRequest): LiveRole | undefined {
  const parent = call.delegate?.credential;
  if (parent && asked && asked !== parent.role?.name)
    throw new WiderThanParent("role", "a child always has its parent's role. Leave this out.");
  if (parent) return parent.roleUid ? roleByUid(plane.gate.state, parent.roleUid) : undefined;
  const role = asked ? requireRole(plane, call, "role", asked) : undefined;
  if (role && tenant && tenant !== role.role.tenant)
    throw new FieldError("tenant", `the role belongs to the tenant '${role.role.tenant}'.`);
  return role;
}

function expiryFor({ ttl }: SignCredentialRequest, nowMs: number, parent?: Credential, role?: LiveRole): number {
  const longestMs = toMs(role?.role.maxTtl) || Number.POSITIVE_INFINITY;
  if (!ttl) return Math.min(nowMs + longestMs, parent?.expireTimeMs ?? Number.POSITIVE_INFINITY);
  const ttlMs = positiveMs("ttl", ttl);
  if (ttlMs > longestMs)
    throw new FieldError("ttl", `the role's \`max_ttl\` is ${formatDuration(longestMs)}. Ask for that or less.`);
  return nowMs + ttlMs;
}

function checkLineage(parent: Credential, tenant: string, expireTimeMs: number): void {
  if (tenant !== parent.tenant)
    throw new WiderThanParent("tenant", `the parent belongs to the tenant '${parent.tenant}'.`);
  if (expireTimeMs > parent.expireTimeMs)
    throw new WiderThanParent(
      "ttl",
      `the parent expires at ${new Date(parent.expireTimeMs).toISOString()}. Ask for less, or leave this out to expire with the parent.`,
    );
  if (parent.ancestors.length >= LIMITS.delegationDepth)
    throw new WiderThanParent("depth", `delegation is limited to ${LIMITS.delegationDepth} levels.`);
}

/** What goes into the credential, and what that allows today. */
function policiesFor(asked: Policy, delegate?: Admission, role?: LiveRole): { own: Policy; inForce: Policy } {
  const above = delegate && {
    inForce: policyInForce(delegate.credential, delegate.mask),
    own: signedPolicy(delegate.credential),
  };
  if (!role) {
    const own = settlePolicy(asked, above?.inForce);
    return { own, inForce: own };
  }
  const own = settleBesideRole(asked, above);
  const { policy, conflict } = compileBeside(own, role.policy, delegate !== undefined);
  if (conflict) throw new FieldError("policy", conflict.message);
  if (policy.grants.length === 0) throw new FieldError("policy.grants", "the role allows none of these grants.");
  return { own, inForce: policy };
}

/** A role's own policy was warned of when it was stored. */
function signingWarnings({ policy }: SignCredentialRequest, own: Policy, inForce: Policy): string[] {
  // A child's own budgets come first, with the limits that they inherit.
  const written = policy && { ...validatePolicy(policy, true), budgets: own.budgets.slice(0, policy.budgets.length) };
  return [...(written ? policyWarnings(written, inForce) : []), ...(own.rules.length > 0 ? ruleWarnings(inForce) : [])];
}

interface Draft {
  credential: Credential;
  envelope: Envelope;
  text: string;
  inForce: Policy;
  warnings: string[];
}

/** The token that a credential is exchanged for. */
interface Token {
  issuer: string;
  subject: string;
  email: string | undefined;
}

/** All of signing but the record of it. */
export async function draftCredential(
  plane: Plane,
  call: RpcCall,
  request: SignCredentialRequest,
  token?: Token,
): Promise<Draft> {
  const { gate, clock } = plane;
  const parent = call.delegate?.credential;
  checkName(request.name);
  const role = roleFor(plane, call, request);
  const tenant = request.tenant || parent?.tenant || role?.role.tenant || DEFAULT_TENANT;
  const issueTimeMs = clock();
  const expireTimeMs = expiryFor(request, issueTimeMs, parent, role);
  if (parent) checkLineage(parent, tenant, expireTimeMs);
  const { own, inForce } = policiesFor(askedPolicy(request), call.delegate, role);

  const mode = keyMode(keyForPolicy(plane, tenant, inForce));
  const signedIn = role?.needsCallers ? token : undefined;
  const claims: Claims = {
    idBytes: newCredentialId(token ? (token.email ?? token.subject) : call.actor),
    tenant,
    generation: parent?.generation ?? gate.state.generations.current(tenant),
    issueTimeMs,
    expireTimeMs,
    ancestors: parent ? getLineage(parent) : [],
    policy: own,
    roleUid: role?.stored.uid,
    caller: signedIn ? callerId(signedIn.issuer, signedIn.subject, request.name) : parent?.caller,
    callerEmail: signedIn ? signedIn.email : parent?.callerEmail,
    neverPlatform: (parent?.role?.signed ?? parent)?.neverPlatform,
  };
  const format = claimsFormat(claims);
  if (format > 2) await requireReaders(plane, format);
  const payload = encodePayload(claims);
  const envelope = { mode, payload, signer: gate.keyring.signer };
  const text = signNative(envelope);
  if (text.length > LIMITS.credentialChars)
    throw new FieldError(
      "policy",
      `makes a credential of ${text.length} characters, and the limit is ${LIMITS.credentialChars}. Shorten its lists, or put them in a role.`,
    );

  const credential = gate.inForce(gate.verifier.payloads.read(payload, mode) as Credential);
  const warnings = [
    ...refusalWarnings(gate, credential, issueTimeMs, call.access !== undefined),
    ...signingWarnings(request, own, inForce),
    ...(call.access ? approverWarnings(inForce, listCandidates(plane), call.person && call.actor) : []),
  ];
  return { credential, envelope, text, inForce, warnings };
}

export async function signCredential(
  plane: Plane,
  call: RpcCall,
  request: SignCredentialRequest,
  token?: Token,
): Promise<Omit<SignCredentialResponse, "$typeName">> {
  const { store } = plane;
  const { credential, envelope, text, inForce, warnings } = await draftCredential(plane, call, request, token);
  const parent = call.delegate?.credential;
  const usual = toRecord(credential, request.name, call.actor, envelope);
  const record = token ? asExchanged(usual, token.issuer) : usual;
  Object.assign(call.audit, {
    credential_id: credential.id,
    parent_id: parent?.id,
    role: credential.role?.name,
    tenant: credential.tenant,
    name: request.name || undefined,
    grants: inForce.grants,
  });
  // Signing counts as use, so that a busy parent never looks forgotten.
  const used = credential.ancestors.map(({ id }) => ({
    key: usageKey(id),
    fields: { [USAGE_FIELDS.lastUsed]: credential.issueTimeMs },
  }));
  await Promise.all([store.records.put(record), parent && store.counters.merge(used, "max")]);
  const info = toInfo(plane, { id: credential.id, credential, record });
  return { credential: text, info, warnings };
}
