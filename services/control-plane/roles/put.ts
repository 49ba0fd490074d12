import { randomBytes } from "node:crypto";
import { create, equals, type MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import { type StoredRole, StoredRoleSchema } from "../../../gen/stripeproxy/v1/payload_pb.ts";
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import {
  type PutRoleRequest,
  type PutRoleResponseSchema,
  type Role,
  RoleSchema,
} from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { roleApproverWarnings } from "../../core/approvals/approver-warnings.ts";
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { ID_BYTES } from "../../core/credential/id.ts";
import { hasSignIn } from "../../core/identity/resource.ts";
import { isSamePolicy } from "../../core/policy/changes.ts";
import { formatField } from "../../core/policy/format.ts";
import { LiveRole } from "../../core/roles/live-role.ts";
import {
  asShadow,
  checkRoleId,
  metersAfter,
  overRoleLimits,
  roleBytes,
  roleFormat,
  roleWarnings,
  validateRole,
} from "../../core/roles/role.ts";
import { planLines } from "../../core/roles/wording.ts";
import { UNREADABLE } from "../../core/state/documents.ts";
import { findRole, lastVerifiedRole, unverifiable } from "../../core/state/kinds/role.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { runningProcesses } from "../../store/sync/processes.ts";
import { listCandidates } from "../approvals/candidates.ts";
import type { Plane, RpcCall } from "../context.ts";
import { failedPrecondition } from "../inputs.ts";
import { propagate, theRole } from "../propagate.ts";
import { keyForPolicy } from "../tenants.ts";
import { update } from "../write.ts";

export function checkVersion(id: string, before: Role | undefined, expected: bigint | undefined): void {
  if (expected === undefined || expected === (before?.version ?? 0n)) return;
  throw new ConnectError(
    before
      ? `The role '${id}' ${expected ? "has changed" : "already exists"}, and is at version ${before.version}. Read it again before you change it.`
      : `There is no role '${id}' any more.`,
    Code.Aborted,
  );
}

/** A shadow keeps its counters and findings for as long as it stays the same. */
function shadowCounters(
  before: StoredRole | undefined,
  shadow: Policy,
  version: number,
): Pick<StoredRole, "shadowVersion" | "shadowMeters"> {
  const tried = before?.role?.shadow;
  return tried && isSamePolicy(tried, shadow)
    ? {
        shadowVersion: before.shadowVersion,
        shadowMeters: metersAfter(tried.budgets, before.shadowMeters, shadow.budgets),
      }
    : { shadowVersion: BigInt(version), shadowMeters: metersAfter([], [], shadow.budgets) };
}

/** The role as it is to be stored. If nothing changes, that is the present one. */
function nextRole(plane: Plane, asked: Role, expectedVersion: bigint | undefined, version: number): LiveRole {
  const { state } = plane.gate;
  const { id } = asked;
  const [present, before] = [findRole(state, id), lastVerifiedRole(state, id)];
  if (present === UNREADABLE && !before)
    throw failedPrecondition(
      `${unverifiable(id)} Add the missing secret, or delete the role, which revokes its credentials.`,
    );
  checkVersion(id, before?.role, expectedVersion);
  const role = validateRole({ ...asked, tenant: asked.tenant || before?.role.tenant || DEFAULT_TENANT });
  const policy = role.policy as Policy;
  if (before && role.tenant !== before.role.tenant)
    throw new FieldError(
      "tenant",
      `the role belongs to the tenant '${before.role.tenant}', and that cannot be changed. Create a new role instead.`,
    );
  keyForPolicy(plane, role.tenant, policy);
  const { shadow } = role;
  if (shadow) asShadow(() => keyForPolicy(plane, role.tenant, shadow));
  if (before && present === before && equals(RoleSchema, role, { ...before.role, version: 0n, updateTime: undefined }))
    return before;

  const others = state.roles.totalsWithout(id);
  const tooMany = overRoleLimits(others.count + 1, others.bytes + roleBytes(role));
  if (tooMany) throw new ConnectError(tooMany, Code.ResourceExhausted);
  const stored = create(StoredRoleSchema, {
    uid: before?.stored.uid ?? randomBytes(ID_BYTES),
    role: { ...role, version: BigInt(version), updateTime: timestampFromMs(plane.clock()) },
    meters: metersAfter(before?.policy.budgets ?? [], before?.stored.meters ?? [], policy.budgets),
    format: formatField(roleFormat(role)),
    ...(shadow && shadowCounters(before?.stored, shadow, version)),
  });
  return new LiveRole(stored);
}

async function findPublicUrls({ store }: Plane): Promise<string[]> {
  const { processes } = await runningProcesses(store.feed);
  return processes.flatMap(({ service, setup }) => (service === "data-plane" ? (setup?.publicUrl ?? "") : []));
}

export async function putRole(
  plane: Plane,
  call: RpcCall,
  { role: asked, expectedVersion }: PutRoleRequest,
): Promise<MessageInitShape<typeof PutRoleResponseSchema>> {
  const { roles } = plane.gate.state;
  if (!asked) throw new FieldError("role", "is missing.");
  checkRoleId("id", asked.id);
  call.audit.role = asked.id;
  const publicUrls = hasSignIn(asked) ? await findPublicUrls(plane) : [];
  const put = await update(plane, roles, asked.id, (row, version) => {
    const next = nextRole(plane, asked, expectedVersion, version);
    const before = lastVerifiedRole(plane.gate.state, asked.id)?.role;
    call.audit.changes = planLines(before && { ...before, unreadable: !row?.value }, next.role);
    return next;
  });
  const { role, policy } = put.value;
  Object.assign(call.audit, { tenant: role.tenant, grants: policy.grants });
  const warnings = [...roleWarnings(role, publicUrls), ...roleApproverWarnings(role, listCandidates(plane))];
  return { role, propagation: await propagate(plane, call, put, theRole(role.id)), warnings };
}
