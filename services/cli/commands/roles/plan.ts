// Works out what `apply` would do, without changing anything.

import pLimit from "p-limit";
import type { Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Approval, Clients, Role } from "../../../client/client.ts";
import { hasSignIn } from "../../../core/identity/resource.ts";
import { checkUnderOrganisation } from "../../../core/policy/restrictions/accounts.ts";
import { compareRoles } from "../../../core/roles/compare.ts";
import { asShadow, overRoleLimits, roleBytes, roleWarnings } from "../../../core/roles/role.ts";
import { unverifiable } from "../../../core/state/kinds/role.ts";
import { didYouMean } from "../../../core/text.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import type { Control } from "../../command.ts";
import { listAllRoles, listLiveCredentials } from "../../control/lists.ts";
import { listWaiting } from "../../control/reach.ts";
import type { WrittenRole } from "../../input/role-files.ts";
import { UsageError } from "../../usage-error.ts";
import { addImpact, type PlannedChange } from "./impact.ts";
import { findTrial, type Trial } from "./trial.ts";

export const CALLS_AT_ONCE = 16;

export type Step =
  | { action: "create"; role: Role }
  | { action: "update"; role: Role; version: bigint; changes: PlannedChange[]; trial: Trial | undefined }
  | { action: "delete"; role: Role; liveCredentials: number; waiting: Approval[] };

export interface Plan {
  steps: Step[];
  unchanged: string[];
  /** Stored roles that are in no file, and are kept because `--prune` was not given. */
  unlisted: string[];
}

/** Makes the checks that need stored tenants and roles now, so that `apply` does not fail halfway. */
async function checkAgainstStore(
  clients: Clients,
  written: readonly WrittenRole[],
  stored: Map<string, Role>,
): Promise<void> {
  const tenants = new Map((await clients.tenants.listTenants({})).tenants.map((tenant) => [tenant.id, tenant]));
  for (const { role, checked } of written)
    checked(() => {
      const [tenant, before] = [tenants.get(role.tenant), stored.get(role.id)];
      if (!tenant)
        throw new FieldError(
          "tenant",
          `there is no tenant '${role.tenant}'.${didYouMean(role.tenant, [...tenants.keys()])}`,
        );
      if (tenant.unreadable) throw new FieldError("tenant", `the control plane cannot decrypt '${role.tenant}'.`);
      if (before?.tenant && before.tenant !== role.tenant)
        throw new FieldError(
          "tenant",
          `the role belongs to '${before.tenant}', and a role's tenant cannot change. Create a role with another id.`,
        );
      if (!tenant.organisation) return;
      checkUnderOrganisation(role.policy as Policy);
      if (role.shadow) asShadow(() => checkUnderOrganisation(role.shadow as Policy));
    });
}

async function stepFor(clients: Clients, role: Role, stored: Role | undefined): Promise<Step | undefined> {
  if (!stored) return { action: "create", role };
  if (!stored.policy)
    throw new Error(
      `${unverifiable(role.id)} Add the missing secret, or run \`stripe-proxy roles delete ${role.id}\` first.`,
    );
  const differences = compareRoles(stored, role);
  if (differences.length === 0) return undefined;
  const changes = await addImpact(clients, stored, role.policy as Policy, differences);
  const trial = await findTrial(clients, stored, role.policy as Policy);
  return { action: "update", role, version: stored.version, changes, trial };
}

export async function planFor(clients: Control, written: readonly WrittenRole[], prune: boolean): Promise<Plan> {
  const stored = new Map((await listAllRoles(clients)).map((role) => [role.id, role]));
  await checkAgainstStore(clients, written, stored);
  const wanted = written.map(({ role }) => role);
  const ids = new Set(wanted.map(({ id }) => id));
  const others = [...stored.values()].filter(({ id }) => !ids.has(id));
  // Deletions go last, so they make no room for this plan.
  const all = [...wanted, ...others];
  const tooMany = overRoleLimits(
    all.length,
    all.reduce((sum, role) => sum + roleBytes(role), 0),
  );
  if (tooMany) throw new UsageError(tooMany);

  const limit = pLimit(CALLS_AT_ONCE);
  const puts = await Promise.all(wanted.map((role) => limit(() => stepFor(clients, role, stored.get(role.id)))));
  const waiting = prune && others.length > 0 ? await listWaiting(clients) : [];
  const deletion = async (role: Role): Promise<Step> => ({
    action: "delete",
    role,
    liveCredentials: (await listLiveCredentials(clients, { role: role.id })).length,
    waiting: waiting.filter((approval) => approval.role === role.id),
  });
  const deletions = await Promise.all((prune ? others : []).map((role) => limit(deletion, role)));
  return {
    steps: [...puts.filter((step) => step !== undefined), ...deletions],
    unchanged: wanted.filter((_, index) => !puts[index]).map(({ id }) => id),
    unlisted: prune ? [] : others.map(({ id }) => id),
  };
}

/** Warnings about the roles that would be stored. */
export async function warningsFor({ status }: Clients, { steps }: Plan): Promise<string[]> {
  const roles = steps.flatMap(({ action, role }) => (action === "delete" ? [] : role));
  const processes = roles.some(hasSignIn) ? (await status.getStatus({})).proxies : [];
  const publicUrls = processes.flatMap(({ service, publicUrl }) => (service === "data-plane" ? publicUrl : []));
  return roles.flatMap((role) => roleWarnings(role, publicUrls).map((warning) => `${role.id}: ${warning}`));
}
