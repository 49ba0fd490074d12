// What `apply` would do. It only reads.
import { equals } from "@bufbuild/protobuf";
import { timestampMs } from "@bufbuild/protobuf/wkt";
import pLimit from "p-limit";
import type { Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { type Clients, CredentialState, type Role, type Trust, TrustSchema } from "../../../client/client.ts";
import { moneyInWords } from "../../../core/catalog/currencies.ts";
import { trustInWords } from "../../../core/identity/wording.ts";
import { LIMITS } from "../../../core/limits.ts";
import { type Change, changesBetween } from "../../../core/policy/changes.ts";
import type { BudgetChange } from "../../../core/policy/restriction.ts";
import {
  checkUnderOrganisation,
  findSoleAccount,
  listsAccount,
  PLATFORM,
} from "../../../core/policy/restrictions/accounts.ts";
import { budgetInWords, budgetWindowMs } from "../../../core/policy/restrictions/budgets.ts";
import { type PredictedRefusal, predictRefusals, type UsageCount } from "../../../core/roles/impact.ts";
import { bytesOf, overRoleLimits, roleWarnings } from "../../../core/roles/role.ts";
import { unverifiable } from "../../../core/state/kinds/role.ts";
import { didYouMean } from "../../../core/text.ts";
import { formatDuration, toMs } from "../../../core/time.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import type { Control } from "../../command.ts";
import { allPages } from "../../control/clients.ts";
import type { WrittenRole } from "../../input/role-files.ts";
import { UsageError } from "../../usage-error.ts";

export const CALLS_AT_ONCE = 16;

export interface PlannedChange extends Change {
  refused: PredictedRefusal[];
  note?: string;
}

export type Step =
  | { action: "create"; role: Role }
  | { action: "update"; role: Role; version: bigint; changes: PlannedChange[] }
  | { action: "delete"; role: Role; liveCredentials: number };

export interface Plan {
  steps: Step[];
  unchanged: string[];
  /** They are in no file, and stay, since there is no `--prune`. */
  unlisted: string[];
}

export const allRoles = ({ io, roles }: Control): Promise<Role[]> =>
  allPages(
    io,
    (pageToken) => roles.listRoles({ pageToken, pageSize: LIMITS.pageSize }),
    (page) => page.roles,
  );

export async function countLive({ io, credentials }: Control, role: string): Promise<number> {
  const listStates = (exchanged: boolean): Promise<CredentialState[]> =>
    allPages(
      io,
      (pageToken) => credentials.listCredentials({ role, exchanged, pageToken, pageSize: LIMITS.pageSize }),
      (page) => page.credentials.map(({ state }) => state),
    );
  const states = [...(await listStates(false)), ...(await listStates(true))];
  return states.filter((state) => state !== CredentialState.EXPIRED && state !== CredentialState.REVOKED).length;
}

/** What only the control plane could refuse, so that no role is stored before another fails. */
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
      if (tenant.organisation) checkUnderOrganisation(role.policy as Policy);
    });
}

function ownChanges(before: Role, after: Role): Change[] {
  const [was, is] = [before, after].map(({ maxTtl }) => toMs(maxTtl) || Number.POSITIVE_INFINITY) as [number, number];
  const inWords = (ms: number): string => (Number.isFinite(ms) ? formatDuration(ms) : "no limit");
  return [
    { field: "description", before: before.description, after: after.description, widens: false, narrows: false },
    {
      field: "signature",
      before: before.unreadable ? "cannot be verified" : "new",
      after: "new",
      widens: false,
      narrows: false,
    },
    { field: "max_ttl", before: inWords(was), after: inWords(is), widens: is > was, narrows: is < was },
  ].filter((change) => change.before !== change.after);
}

/** The first trust that fits a token is used, so another order may confine its credential otherwise. */
function trustChanges({ trusts: before }: Role, { trusts: after }: Role): Change[] {
  const onlyIn = (a: Trust[], b: Trust[]): string[] =>
    a.filter((trust) => !b.some((other) => equals(TrustSchema, trust, other))).map(trustInWords);
  const field = "trusts";
  const changes = [
    ...onlyIn(before, after).map((text) => ({ field, before: text, after: "", widens: false, narrows: true })),
    ...onlyIn(after, before).map((text) => ({ field, before: "", after: text, widens: true, narrows: false })),
  ];
  const isSame =
    before.length === after.length && before.every((trust, at) => equals(TrustSchema, trust, after[at] as Trust));
  return changes.length > 0 || isSame
    ? changes
    : [{ field, before: "their order", after: "another", widens: true, narrows: false }];
}

async function fetchUsage({ credentials }: Clients, role: string): Promise<UsageCount[]> {
  const { operations, details } = await credentials.getUsage({ role });
  return [
    ...operations.map(({ operation, allowedCount, refusalReasons, lastUsedTime }) => {
      // A held request counts as allowed only once it is sent, so these overlap.
      const count = Math.max(Number(allowedCount), Number(refusalReasons.approval_required ?? 0));
      return { kind: "operation", value: operation, count, lastUsedTime };
    }),
    ...details,
  ].map(({ kind, value, count, lastUsedTime }) => ({
    kind,
    value,
    count: Number(count),
    lastUsedMs: lastUsedTime ? timestampMs(lastUsedTime) : 0,
  }));
}

async function budgetNote(
  { roles }: Clients,
  id: string,
  { before, after }: BudgetChange,
): Promise<string | undefined> {
  if (after?.maxTotal === undefined) return undefined;
  if (!before) return "a new budget may count only from now on";
  if (before.perCustomer) return undefined;
  const statuses = (await roles.getRole({ id })).budgets;
  const spent = statuses.find(({ budget }) => budget && budgetInWords(budget) === budgetInWords(before))?.spent ?? 0n;
  const [least, most] = budgetWindowMs(after) > budgetWindowMs(before) ? ["at least ", "at most "] : ["", ""];
  const left = spent < after.maxTotal ? most + moneyInWords(after.maxTotal - spent, after.currency) : "nothing";
  return `${least}${moneyInWords(spent, after.currency)} is spent, which leaves ${left}`;
}

async function noteOn(
  clients: Clients,
  stored: Role,
  next: Policy,
  { field, budgets }: Change,
): Promise<string | undefined> {
  if (stored.unreadable) return "its usage cannot be read until it is stored again";
  if (field === "max_ttl") return "this holds for credentials that are signed from now on";
  if (field === "trusts") return "credentials that were exchanged under it work until they expire";
  const sole = findSoleAccount(stored.policy as Policy);
  if (field === "accounts" && sole)
    return `requests that name no account acted as ${sole}, and will ${findSoleAccount(next) ? `act as ${findSoleAccount(next)}` : listsAccount(next.accounts, PLATFORM) ? "act as the platform" : "be refused"}`;
  return budgets && budgetNote(clients, stored.id, budgets);
}

async function stepFor(clients: Clients, role: Role, stored: Role | undefined): Promise<Step | undefined> {
  if (!stored) return { action: "create", role };
  if (!stored.policy)
    throw new Error(
      `${unverifiable(role.id)} Add the missing secret, or run \`stripe-proxy roles delete ${role.id}\` first.`,
    );
  const [before, after] = [stored.policy, role.policy] as [Policy, Policy];
  const found = [...ownChanges(stored, role), ...trustChanges(stored, role), ...changesBetween(before, after)];
  if (found.length === 0) return undefined;
  const uses = found.some(({ narrows }) => narrows) && !stored.unreadable ? await fetchUsage(clients, role.id) : [];
  const changes = found.map(async (change) =>
    change.narrows
      ? {
          ...change,
          refused: predictRefusals(change, before, after, uses),
          note: await noteOn(clients, stored, after, change),
        }
      : { ...change, refused: [] },
  );
  return { action: "update", role, version: stored.version, changes: await Promise.all(changes) };
}

export async function planFor(clients: Control, written: readonly WrittenRole[], prune: boolean): Promise<Plan> {
  const stored = new Map((await allRoles(clients)).map((role) => [role.id, role]));
  await checkAgainstStore(clients, written, stored);
  const wanted = written.map(({ role }) => role);
  const ids = new Set(wanted.map(({ id }) => id));
  const others = [...stored.values()].filter(({ id }) => !ids.has(id));
  // Deletions go last, so they make no room for this plan.
  const all = [...wanted, ...others];
  const tooMany = overRoleLimits(
    all.length,
    all.reduce((sum, role) => sum + bytesOf(role), 0),
  );
  if (tooMany) throw new UsageError(tooMany);

  const limit = pLimit(CALLS_AT_ONCE);
  const puts = await Promise.all(wanted.map((role) => limit(() => stepFor(clients, role, stored.get(role.id)))));
  const deletion = async (role: Role): Promise<Step> => ({
    action: "delete",
    role,
    liveCredentials: await countLive(clients, role.id),
  });
  const deletions = await Promise.all((prune ? others : []).map((role) => limit(deletion, role)));
  return {
    steps: [...puts.filter((step) => step !== undefined), ...deletions],
    unchanged: wanted.filter((_, index) => !puts[index]).map(({ id }) => id),
    unlisted: prune ? [] : others.map(({ id }) => id),
  };
}

/** About the roles that would be stored. */
export const warningsFor = ({ steps }: Plan): string[] =>
  steps.flatMap(({ action, role }) =>
    action === "delete" ? [] : roleWarnings(role).map((warning) => `${role.id}: ${warning}`),
  );
