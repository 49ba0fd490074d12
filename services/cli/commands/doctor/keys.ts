// Tries a tenant's key at Stripe, with reads alone.
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import type { Role, Tenant } from "../../../client/client.ts";
import { lookUpVersion } from "../../../core/catalog/look-up-versions.ts";
import { permissionsIn } from "../../../core/catalog/permissions.ts";
import { ANY } from "../../../core/policy/restrictions/accounts.ts";
import { SECOND_MS } from "../../../core/time.ts";
import { type Check, type Finding, ok, problem, skipped, warning } from "../../../core/words/checks.ts";
import { count, listWithMore } from "../../../core/words/numbers.ts";
import { findPoliciesInUse, namedAccount, type Probe, planProbes } from "./probes.ts";
import { type Answer, answerInWords, errorCode, isDenied } from "./proxy.ts";
import type { Visit } from "./visit.ts";

/** The key's rate limit at Stripe is shared with live traffic. */
const MAX_CONCURRENT = 4;

const isFromStripe = ({ reason }: Answer): boolean => reason === undefined;
const isPermitted = (answer: Answer): boolean => isFromStripe(answer) && [200, 400, 404].includes(answer.status);

/** What to do, by the reason with which the proxy answered. */
const ADVICE: Record<string, string> = {
  credential_invalid:
    "Check that --proxy-url is a data plane of this deployment, and that it has the control plane's --secret and --stripekey.",
  credential_expired: "The credential was new, so check the data plane's clock.",
  upstream_unreachable: "Check the data plane's network, its --uri and its HTTPS_PROXY.",
  upstream_timeout: "Check the data plane's network, its --uri and its HTTPS_PROXY.",
};

function judgeKey({ id, mode, organisation }: Tenant, answer: Answer, account: string | undefined): Finding {
  const { status, reason, message } = answer;
  const works = `Stripe accepts the ${mode} key.`;
  if (status === 200 && typeof answer.body.object === "string") return ok(works);
  if (isDenied(answer) && /permission/i.test(`${errorCode(answer)} ${message}`))
    return ok(`${works} It is restricted.`);
  if (reason === "upstream_key_rejected")
    return problem(
      `Stripe rejects the key. Replace it: ${id === "default" ? "change --stripekey, or if there is none, " : ""}run \`stripe-proxy tenants put ${id}\`.`,
    );
  if (reason === "credential_paused") return skipped("The tenant is paused. Run this again once it is resumed.");
  if (organisation && !account && isFromStripe(answer) && status >= 400 && status < 500)
    return skipped(
      "An organisation's key works only for an account. List one in a role's `accounts`, and run this again.",
    );
  if (status === 429) return warning(`It is not known whether the key works. ${answerInWords(answer)} Run this again.`);
  const advice =
    ADVICE[reason ?? ""] ??
    "See the data plane's log, and check its network, its --uri and the key in Stripe's Dashboard.";
  return problem(`A read with the key failed. ${answerInWords(answer)} ${advice}`);
}

function judgeProbes(answered: readonly (Probe & { answer: Answer })[], untried: ReadonlySet<string>): Finding {
  const named = ({ operation, account }: Probe): string => `${operation.resource}${account ? ` as ${account}` : ""}`;
  const denied = answered.filter(({ answer }) => isDenied(answer));
  if (denied.length > 0) {
    const users = denied.flatMap((probe) => [...probe.users]);
    const isEnforced = users.some(({ isShadow }) => !isShadow);
    const names = listWithMore([...new Set(users.map(({ name }) => name))]);
    const permissions = permissionsIn(denied.map(({ answer }) => answer.message).join(" ")).join(", ");
    return (isEnforced ? problem : warning)(
      `The key may not read ${denied.map(named).join(", ")}, which the proxy ${isEnforced ? `looks up for ${names}` : `will look up for ${names}, once enforced`}. In Stripe's Dashboard, give it ${permissions || "read permission there"}.`,
    );
  }
  const unknown = answered.filter(({ answer }) => !isPermitted(answer));
  if (unknown[0])
    return warning(
      `It is not known whether the key may read ${listWithMore(unknown.map(named))}. ${answerInWords(unknown[0].answer)} Run this again.`,
    );
  const passed = `The key may make ${count(answered.length, "kind")} of look-up that its roles need.`;
  if (untried.size > 0)
    return skipped(
      `Look-ups in connected accounts were not tried for ${listWithMore([...untried])}, since no policy names an account. A restricted key needs its Connect permissions for them.${answered.length > 0 ? ` In its own account: ${passed}` : ""}`,
    );
  return ok(answered.length > 0 ? passed : "No role needs a look-up.");
}

export async function checkKey(visit: Visit, roles: readonly Role[]): Promise<Check[]> {
  const { tenant, proxy, signal } = visit;
  visit.progress(`Trying the key of ${tenant.id}`);
  const users = await findPoliciesInUse(visit, roles);
  const { probes, untried } = planProbes(tenant, users);
  const connected = namedAccount(users);
  const { text: credential } = await visit.credentials.sign({
    grants: [...new Set(["balance:read", ...probes.map(({ operation }) => operation.name)])],
    accounts: connected || tenant.organisation ? [ANY] : [],
  });
  async function read(path: string, account: string | undefined): Promise<Answer> {
    const actingAs = account && { [tenant.organisation ? "stripe-context" : "stripe-account"]: account };
    const sending = { credential, signal, headers: { "stripe-version": lookUpVersion(path), ...actingAs } };
    const first = await proxy.send(`GET ${path}`, sending);
    const answer = first.status === 429 ? await sleep(SECOND_MS).then(() => proxy.send(`GET ${path}`, sending)) : first;
    signal.throwIfAborted();
    return answer;
  }

  const account = tenant.organisation ? connected : undefined;
  const key = { name: "key", ...judgeKey(tenant, await read("/v1/balance", account), account) };
  if (key.result !== "ok") return [key, { name: "look_ups", ...skipped("The key must work first.") }];

  // After one read that fails for want of an answer, the rest are not made to wait as long.
  let failed: Answer | undefined;
  async function tryProbe(probe: Probe): Promise<Probe & { answer: Answer }> {
    const answer = failed ?? (await read(probe.path, probe.account));
    if (answer.status === 0 || answer.status === 429) failed = answer;
    return { ...probe, answer };
  }
  const limit = pLimit(MAX_CONCURRENT);
  const answered = await Promise.all(probes.map((probe) => limit(tryProbe, probe)));
  return [key, { name: "look_ups", ...judgeProbes(answered, untried) }];
}
