import { Code, ConnectError } from "@connectrpc/connect";
import type {
  PauseCredentialsRequest,
  ResumeCredentialsRequest,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { isPerson } from "../../core/identity/person.ts";
import { LIMITS } from "../../core/limits.ts";
import type { FeedEntry } from "../../core/state/entry.ts";
import { OPERATORS, type PauseTarget, pauseId, pausesInForce, tenantSubject } from "../../core/state/kinds/pause.ts";
import { withoutSecrets } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { pauseInWords } from "../../core/words/credentials.ts";
import type { Plane, RpcCall } from "../context.ts";
import { aborted, denied, noteReason } from "../inputs.ts";
import { type Concerns, propagate, theRole, theTenant } from "../propagate.ts";
import { requireRole } from "../roles/find.ts";
import { requireTenant } from "../tenants.ts";
import { merge, update, waitForReseed } from "../write.ts";
import { countDelegateChange } from "./delegate-quota.ts";
import { pauseMessages } from "./pauses-in-force.ts";
import { rolesOf, subjectById, subjectEndMs } from "./subject.ts";

interface Target extends PauseTarget {
  /** The credentials above it, the root first. */
  ancestorIds: string[];
  concerns: Concerns;
}

async function findTarget(
  plane: Plane,
  call: RpcCall,
  { id, role, tenant }: PauseCredentialsRequest | ResumeCredentialsRequest,
): Promise<Target> {
  if ([id, role, tenant].filter(Boolean).length !== 1)
    throw new FieldError("id", "give one of `id`, `role` and `tenant`.");
  if (id) {
    const found = await subjectById(plane, call, id);
    return {
      subject: id,
      // A person may use the roles of any tenant.
      tenant: isPerson(found.credential) ? undefined : found.credential?.tenant,
      expireTimeMs: subjectEndMs(found),
      ancestorIds: found.credential?.ancestors.map((each) => each.id) ?? [],
      concerns: rolesOf(found),
    };
  }
  const permanent = { expireTimeMs: Number.POSITIVE_INFINITY, ancestorIds: [] };
  if (role) {
    const found = requireRole(plane, call, "role", role);
    return { subject: found.uid, tenant: found.role.tenant, concerns: theRole(role), ...permanent };
  }
  if (call.delegate) throw denied("A delegating credential can act only on its own descendants, not on a tenant.");
  // A pause outlives its tenant, and must still be lifted.
  if (plane.gate.state.pauses.find(tenantSubject(tenant)).length === 0) requireTenant(plane, "tenant", tenant);
  call.audit.tenant = tenant;
  return { subject: tenantSubject(tenant), tenant, concerns: theTenant(tenant), ...permanent };
}

function pausesChanged(plane: Plane, subject: string, outcome: string): Error {
  const standing = pauseMessages(plane, pausesInForce(plane.gate.state.pauses.find(subject)));
  const now = standing.map((pause) => pauseInWords({ ...pause, id: subject }, subject)).join(" ");
  return aborted(`Its pauses have changed since you looked, so ${outcome}. ${now || "Someone has resumed it."}`);
}

export async function pauseCredentials(
  plane: Plane,
  call: RpcCall,
  request: PauseCredentialsRequest,
): Promise<{ propagation: Propagation }> {
  const { state, keyring } = plane.gate;
  const { writesOnly, reason, expectedVersion } = request;
  noteReason(call, reason);
  const target = await findTarget(plane, call, request);
  call.audit.writes_only = writesOnly || undefined;
  const by = call.delegate?.credential.id ?? OPERATORS;
  // The limit is counted for each pauser, so that a credential cannot use it up and keep an operator from pausing it.
  const others = pausesInForce(state.pauses.rows()).filter(
    (pause) => pause.by === by && pause.subject !== target.subject,
  );
  if (request.id && others.length >= LIMITS.pauses)
    throw new ConnectError(
      `You have reached the limit of ${LIMITS.pauses.toLocaleString("en-US")} pauses. Resume some, or pause a parent, role or tenant instead.`,
      Code.ResourceExhausted,
    );
  const id = pauseId(target, by, keyring);
  if (!state.pauses.row(id)) await countDelegateChange(plane, call, id, target.expireTimeMs);
  const stops = writesOnly ? "writes" : "all";
  const pause = { stops, reason: withoutSecrets(reason), actor: call.actor, timeMs: plane.clock() } as const;
  // `update` runs this again whenever another call gets in between.
  function replace(): typeof pause {
    const replaced = pausesInForce(state.pauses.find(target.subject)).filter((each) => each.by === by);
    const versions = replaced.length > 0 ? replaced.map(({ version }) => BigInt(version)) : [0n];
    if (expectedVersion !== undefined && !versions.includes(expectedVersion))
      throw pausesChanged(plane, target.subject, "yours was not made");
    return pause;
  }
  const paused = await update(plane, state.pauses, id, replace, { isUrgent: true });
  return { propagation: await propagate(plane, call, paused, target.concerns) };
}

export async function resumeCredentials(
  plane: Plane,
  call: RpcCall,
  request: ResumeCredentialsRequest,
): Promise<{ propagation: Propagation }> {
  const { pauses } = plane.gate.state;
  const { subject, ancestorIds, concerns } = await findTarget(plane, call, request);
  await waitForReseed(plane);
  const standing = pausesInForce(pauses.find(subject));
  const delegateId = call.delegate?.credential.id;
  const liftable = delegateId && ancestorIds.slice(ancestorIds.indexOf(delegateId));
  if (liftable && standing.some(({ by }) => !liftable.includes(by)))
    throw denied(
      "It was paused by an operator or by one of your credential's ancestors, so your credential cannot resume it.",
    );
  const resume = { stops: "nothing", reason: "", actor: call.actor, timeMs: plane.clock() } as const;
  const entries: FeedEntry[] = [];
  const expected = request.expectedVersions.toSorted().join();
  const shown = pauseMessages(plane, standing).map(({ version }) => version);
  if (expected && expected !== shown.sort().join()) throw pausesChanged(plane, subject, "nothing was resumed");
  for (const { id, version } of standing) {
    const lifted = await update(plane, pauses, id, (before) => {
      if (!expected || before?.entry.version === version) return resume;
      throw pausesChanged(plane, subject, entries.length > 0 ? "not all were lifted" : "nothing was resumed");
    });
    entries.push(...lifted.entries);
  }
  // With nothing left to lift, this still waits for an earlier resume to be confirmed.
  return { propagation: await propagate(plane, call, await merge(plane, entries), concerns) };
}
