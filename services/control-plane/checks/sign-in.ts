// Whether every control plane lets the same people in. Neither check appears until its feature is in use.
import type { ConnectError } from "@connectrpc/connect";
import { NEWEST_FORMAT } from "../../core/policy/newest-format.ts";
import { hasExpired } from "../../core/state/kinds/operator.ts";
import { type Finding, problem } from "../../core/words/checks.ts";
import { listProcesses, processFormat } from "../../store/sync/processes.ts";
import { redirectUri } from "../console/sso/settings.ts";
import type { Plane } from "../context.ts";
import type { Fleet } from "./fleet.ts";
import { isSilent } from "./warnings.ts";

/** `controlPlanes` has only those. */
export function checkAdminToken(controlPlanes: Fleet): Finding[] {
  const off = controlPlanes.where(({ noAdminToken }) => noAdminToken === true);
  if (off.length === 0) return [];
  // An older release reports nothing, and cannot turn it off.
  const older = controlPlanes.unknown.filter((each) => processFormat(each.id) < NEWEST_FORMAT && !isSilent(each));
  const on = [...controlPlanes.where(({ noAdminToken }) => !noAdminToken), ...older];
  if (on.length === 0) return [controlPlanes.okIfAllKnown("The admin token is off on every control plane.")];
  return [
    problem(
      `The admin token is off on ${listProcesses(off)}, but still works on ${listProcesses(on)}. Give every control plane --no-admin-token.`,
    ),
  ];
}

export async function checkSso({ provider }: Plane, controlPlanes: Fleet): Promise<Finding[]> {
  const groups = controlPlanes.groupBy(({ sso }) => sso);
  if (groups.length > 1)
    return [
      problem(
        `Single sign-on differs: ${groups.map(([sso, group]) => `${sso ? "one setup" : "none"} on ${listProcesses(group)}`).join("; ")}. Give every control plane the same --oidc settings and --console-url.`,
      ),
    ];
  if (!provider) return [];
  return provider.discover().then(
    () => [controlPlanes.okIfAllKnown("The identity provider answers, and the control planes agree on who gets in.")],
    ({ rawMessage }: ConnectError) => [problem(`Nobody can sign in with SSO. ${rawMessage}`)],
  );
}

/** What a control plane says of both when it starts. */
export async function describeSignIn({ isAdminToken, provider, feed, gate, clock, log }: Plane): Promise<void> {
  const sso = provider?.settings;
  if (sso)
    log(
      `people sign in at ${sso.issuer}, with the redirect URI ${redirectUri(sso)}${sso.clientSecret ? "" : " and no client secret"}`,
    );
  if (isAdminToken) return;
  log("the admin token is turned off, so commands need an operator's token in STRIPE_PROXY_ADMIN_TOKEN");
  if ([...(sso?.access.values() ?? [])].includes("admin")) return;
  await feed.catchUp();
  const hasAdminsToken = gate.state.operators
    .values()
    .some((operator) => operator.access === "admin" && operator.tokenHash && !hasExpired(operator, clock()));
  if (!hasAdminsToken)
    log(
      "warning: nobody has admin access here. Give a group `admin` in --oidc-access, or start once without --no-admin-token and run `stripe-proxy operators create NAME --access admin`.",
    );
}
