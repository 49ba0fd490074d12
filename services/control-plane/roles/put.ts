// The invariant: a version of a role is stored only over the one that it was made from. So two control planes never
// lose each other's change, and `expected_version` means the same on both.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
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
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { ID_BYTES } from "../../core/credential/id.ts";
import type { LiveRole } from "../../core/roles/live-role.ts";
import {
  bytesOf,
  checkRoleId,
  metersAfter,
  overRoleLimits,
  roleWarnings,
  validateRole,
} from "../../core/roles/role.ts";
import type { FeedEntry } from "../../core/state/entry.ts";
import { unverifiable } from "../../core/state/kinds/role.ts";
import { UNREADABLE } from "../../core/state/sealed.ts";
import { SECOND_MS } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Call, Plane } from "../context.ts";
import { cannotYet } from "../inputs.ts";
import { publish, requireUnderstood } from "../publish.ts";
import { keyForPolicy } from "../tenants.ts";

const MAX_TRIES = 100;
/** How long running services take to write their copies back into a store that has lost data. */
const PUT_BACK_MS = 2 * SECOND_MS;

const aborted = (message: string): ConnectError => new ConnectError(message, Code.Aborted);

/** After a loss of data, an existing role looks new. Creating it would give it a new uid, and break its credentials. */
async function letTheFeedComeBack({ store, feed }: Plane): Promise<void> {
  const { epochAgeMs } = await store.feed.leases();
  if (epochAgeMs >= PUT_BACK_MS) return;
  await sleep(Math.min(PUT_BACK_MS - epochAgeMs, PUT_BACK_MS));
  await feed.catchUp();
}

function checkVersion(id: string, before: Role | undefined, expected: bigint | undefined): void {
  if (expected === undefined || expected === (before?.version ?? 0n)) return;
  throw aborted(
    before
      ? `The role '${id}' ${expected ? "has changed" : "already exists"}, and is at version ${before.version}. Read it again before you change it.`
      : `There is no role '${id}' any more.`,
  );
}

function storedRole(role: Role, before: LiveRole | undefined, version: number, nowMs: number): StoredRole {
  return create(StoredRoleSchema, {
    uid: before?.stored.uid ?? randomBytes(ID_BYTES),
    role: { ...role, version: BigInt(version), updateTime: timestampFromMs(nowMs) },
    meters: metersAfter(before?.policy.budgets ?? [], before?.stored.meters ?? [], (role.policy as Policy).budgets),
  });
}

/** The entry to store, which is the present one if that says the same, and the role as it then is. */
function draft(plane: Plane, asked: Role, expectedVersion: bigint | undefined): { entry: FeedEntry; role: Role } {
  const { gate, clock } = plane;
  const { roles } = gate;
  const { id } = asked;
  const [present, before] = [roles.get(id), roles.lastTrusted(id)];
  if (present === UNREADABLE && !before)
    throw cannotYet(`${unverifiable(id)} Add the missing secret, or delete the role, which revokes its credentials.`);
  checkVersion(id, before?.role, expectedVersion);
  const role = validateRole({ ...asked, tenant: asked.tenant || before?.role.tenant || DEFAULT_TENANT });
  if (before && role.tenant !== before.role.tenant)
    throw new FieldError(
      "tenant",
      `the role belongs to the tenant '${before.role.tenant}', and that cannot be changed. Create a new role instead.`,
    );
  keyForPolicy(plane, role.tenant, role.policy as Policy);
  if (before && present === before && equals(RoleSchema, role, validateRole(before.role)))
    return { entry: roles.entryOf(id) as FeedEntry, role: before.role };

  const others = roles.totalsWithout(id);
  const tooMany = overRoleLimits(others.count + 1, others.bytes + bytesOf(role));
  if (tooMany) throw new ConnectError(tooMany, Code.ResourceExhausted);
  const version = roles.nextVersionOf(id, clock());
  const stored = storedRole(role, before, version, clock());
  return { entry: roles.entryFor(stored), role: stored.role as Role };
}

export async function putRole(
  plane: Plane,
  call: Call,
  { role: asked, expectedVersion }: PutRoleRequest,
): Promise<MessageInitShape<typeof PutRoleResponseSchema>> {
  const { gate, store, feed } = plane;
  if (!asked) throw new FieldError("role", "is missing.");
  checkRoleId("id", asked.id);
  call.audit.role = asked.id;
  if (!gate.roles.entryOf(asked.id)) await letTheFeedComeBack(plane);

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const seen = gate.roles.entryOf(asked.id)?.version ?? 0;
    const { entry, role } = draft(plane, asked, expectedVersion);
    await requireUnderstood(plane, [entry]);
    if (await store.feed.replace(entry, seen)) {
      Object.assign(call.audit, { tenant: role.tenant, grants: role.policy?.grants });
      return { role, propagation: await publish(plane, call, [entry]), warnings: roleWarnings(role) };
    }
    await feed.catchUp();
  }
  throw aborted(`The role '${asked.id}' keeps changing. Try again.`);
}
