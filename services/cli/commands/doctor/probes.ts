import { CredentialState, type Policy, type Role, type Tenant } from "../../../client/client.ts";
import { OWN_ACCOUNT_PATH } from "../../../core/catalog/accounts.ts";
import { type Operation, objectPath } from "../../../core/catalog/operations.ts";
import { SOURCE_OBJECTS } from "../../../core/catalog/owners.ts";
import { findRoute } from "../../../core/catalog/routes.ts";
import { objectsLookedUp } from "../../../core/policy/look-ups.ts";
import { ACCOUNT_ID, ANY, excludesPlatform, PLATFORM } from "../../../core/policy/restrictions/accounts.ts";
import type { Visit } from "./visit.ts";

/** Stripe checks a key's permission before it looks for the object, so no real object has to be read. */
const NO_SUCH_ID = "stripe_proxy_doctor";
const CREDENTIALS_SAMPLED = 100;

/** A policy in use, and the role or credential that has it. */
interface PolicyInUse {
  name: string;
  policy: Policy;
  /** It makes its look-ups only once it is enforced. */
  isShadow?: boolean;
}

export interface Probe {
  path: string;
  operation: Operation;
  /** Undefined for the key's own account. */
  account: string | undefined;
  users: Set<PolicyInUse>;
}

/** With a `customer`, if the role's credentials get one. */
function asSigned({ trusts }: Role, policy: Policy | undefined): Policy | undefined {
  const setsCustomer = trusts.some((trust) => trust.customerClaim) || policy?.budgets.some((each) => each.perCustomer);
  return policy && setsCustomer ? { ...policy, customer: "any" } : policy;
}

/** A role's credentials can be stricter than it, as by a `customer`, so the newest of the tenant's count too. */
export async function findPoliciesInUse({ clients, tenant }: Visit, allRoles: readonly Role[]): Promise<PolicyInUse[]> {
  const { credentials } = await clients.credentials.listCredentials({
    tenant: tenant.id,
    state: CredentialState.ACTIVE,
    pageSize: CREDENTIALS_SAMPLED,
  });
  const roles = allRoles.filter((role) => role.tenant === tenant.id);
  return [
    ...roles.map((role) => ({ name: `the role ${role.id}`, policy: asSigned(role, role.policy) })),
    ...roles.map((role) => ({ name: `the shadow of ${role.id}`, policy: asSigned(role, role.shadow), isShadow: true })),
    ...credentials.map(({ id, role, policy }) => ({ name: role ? `the role ${role}` : id, policy })),
  ].filter((user): user is PolicyInUse => user.policy !== undefined);
}

/** A restricted key has other permissions for connected accounts than for its own. One stands for all of them. */
export const namedAccount = (users: readonly PolicyInUse[]): string | undefined =>
  users.flatMap(({ policy }) => policy.accounts).find((item) => ACCOUNT_ID.test(item));

const readerOf = (path: string): Operation | undefined => findRoute("GET", path.split("/").slice(1))?.operation;

export function planProbes(
  { organisation }: Tenant,
  users: readonly PolicyInUse[],
): { probes: Probe[]; untried: Set<string> } {
  const [probes, untried, connected] = [new Map<string, Probe>(), new Set<string>(), namedAccount(users)];
  function add(user: PolicyInUse, path: string, operation: Operation, account: string | undefined): void {
    const probe = probes.get(`${path} ${account}`) ?? { path, operation, account, users: new Set() };
    probes.set(`${path} ${account}`, probe);
    probe.users.add(user);
  }
  for (const user of users) {
    const { name, policy } = user;
    const { accounts } = policy;
    if (excludesPlatform(policy) && !organisation)
      add(user, OWN_ACCOUNT_PATH, readerOf(OWN_ACCOUNT_PATH) as Operation, undefined);
    const actsAsOwn = !organisation && (accounts.length === 0 || accounts.includes(PLATFORM) || accounts.includes(ANY));
    const actsAsOthers = accounts.some((item) => item !== PLATFORM);
    for (const object of objectsLookedUp(policy)) {
      const path = SOURCE_OBJECTS.has(object)
        ? `/v1/customers/cus_${NO_SUCH_ID}/sources/${NO_SUCH_ID}`
        : objectPath(object, NO_SUCH_ID);
      const operation = path && readerOf(path);
      if (!path || !operation) continue;
      if (actsAsOthers && !connected) untried.add(name);
      for (const account of [...(actsAsOwn ? [undefined] : []), ...(actsAsOthers && connected ? [connected] : [])])
        add(user, path, operation, account);
    }
  }
  return { probes: [...probes.values()], untried };
}
