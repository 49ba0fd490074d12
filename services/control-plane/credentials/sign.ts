import { randomBytes } from "node:crypto";
import { create, type MessageInitShape } from "@bufbuild/protobuf";
import type {
  SignCredentialRequest,
  SignCredentialResponseSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { classicGrants } from "../../core/catalog/classic-bits.ts";
import { type Credential, DEFAULT_TENANT, holdersOf } from "../../core/credential/credential.ts";
import { ID_BYTES } from "../../core/credential/id.ts";
import type { SigningKey } from "../../core/credential/keyring.ts";
import { signNative } from "../../core/credential/native.ts";
import { encodePayload } from "../../core/credential/payload.ts";
import { isOrganisationKey, modeOf } from "../../core/credential/stripe-key.ts";
import { UNREADABLE } from "../../core/feed/sealed.ts";
import { FieldError, WiderThanParent } from "../../core/field-error.ts";
import { LIMITS } from "../../core/limits.ts";
import { policyInForce, settlePolicy } from "../../core/policy/policy.ts";
import { checkUnderOrganisation } from "../../core/policy/restrictions/accounts.ts";
import { undecryptable } from "../../core/tenants.ts";
import { positiveMs } from "../../core/time.ts";
import { USAGE_FIELDS, usageKey } from "../../core/usage/usage.ts";
import type { Call, Plane } from "../context.ts";
import { cannotYet, checkName } from "../inputs.ts";
import { requireTenant } from "../tenants.ts";
import { recordOf } from "./records.ts";
import { infoOf } from "./subject.ts";

function askedPolicy({ policy = create(PolicySchema), permissionMask }: SignCredentialRequest): Policy {
  if (permissionMask === undefined) return policy;
  const grants = classicGrants(permissionMask);
  if (grants.length === 0) throw new FieldError("permission_mask", "names no resource that Stripe still has.");
  return { ...policy, grants: [...policy.grants, ...grants] };
}

function checkLineage(parent: Credential, tenant: string, expireTimeMs: number): void {
  if (tenant !== parent.tenant) throw new WiderThanParent("tenant", `the parent belongs to '${parent.tenant}'.`);
  if (expireTimeMs > parent.expireTimeMs)
    throw new WiderThanParent(
      "ttl",
      `the parent expires at ${new Date(parent.expireTimeMs).toISOString()}. Leave it out to live as long.`,
    );
  if (parent.ancestors.length >= LIMITS.delegationDepth)
    throw new WiderThanParent("depth", `delegation may go ${LIMITS.delegationDepth} deep.`);
}

export async function signCredential(
  plane: Plane,
  call: Call,
  request: SignCredentialRequest,
): Promise<MessageInitShape<typeof SignCredentialResponseSchema>> {
  const { gate, store, feed, clock } = plane;
  const { delegate } = call;
  const parent = delegate?.credential;
  checkName(request.name);
  const tenant = request.tenant || parent?.tenant || DEFAULT_TENANT;
  const issueTimeMs = clock();
  const expireTimeMs = request.ttl
    ? issueTimeMs + positiveMs("ttl", request.ttl)
    : (parent?.expireTimeMs ?? Number.POSITIVE_INFINITY);
  if (parent) checkLineage(parent, tenant, expireTimeMs);
  const policy = settlePolicy(askedPolicy(request), delegate && policyInForce(delegate.credential, delegate.mask));

  const stripeKey = requireTenant(plane, "tenant", tenant);
  if (stripeKey === UNREADABLE) throw cannotYet(undecryptable(tenant));
  if (isOrganisationKey(stripeKey)) checkUnderOrganisation(policy);
  const generation = parent?.generation ?? feed.state.generationOf(tenant);
  const payload = encodePayload({
    idBytes: randomBytes(ID_BYTES),
    tenant,
    generation,
    issueTimeMs,
    expireTimeMs,
    ancestors: parent ? holdersOf(parent) : [],
    policy,
  });
  const envelope = { mode: modeOf(stripeKey), payload, signer: gate.keyring.signingKeys[0] as SigningKey };
  const text = signNative(envelope);
  if (text.length > LIMITS.credentialChars)
    throw new FieldError(
      "policy",
      `makes a credential of ${text.length} characters, and the limit is ${LIMITS.credentialChars}. Shorten its lists.`,
    );

  const credential = gate.verifier.payloads.read(payload, envelope.mode) as Credential;
  const record = recordOf(credential, request.name, envelope);
  Object.assign(call.audit, {
    credential_id: credential.id,
    parent_id: parent?.id,
    tenant,
    name: request.name || undefined,
    grants: policy.grants,
  });
  // Signing counts as use, so that a busy parent never looks forgotten.
  const used = credential.ancestors.map(({ id }) => ({
    key: usageKey(id),
    fields: { [USAGE_FIELDS.lastUsed]: issueTimeMs },
  }));
  await Promise.all([store.records.put(record), parent && store.counters.merge(used, "max")]);
  return { credential: text, info: infoOf(plane, { id: credential.id, credential, record }) };
}
