// The order of `doctor`'s checks: the deployment, the way to a data plane, and then each tenant.
import { setMaxListeners } from "node:events";
import { Code, ConnectError } from "@connectrpc/connect";
import pLimit from "p-limit";
import type { Tenant } from "../../../client/client.ts";
import { didYouMean, quote } from "../../../core/text.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import { type Check, type Finding, ok, problem, skipped, warning } from "../../../core/words/checks.ts";
import { withClients } from "../../control/clients.ts";
import { listAllRoles } from "../../control/lists.ts";
import { withAgent } from "../../http.ts";
import type { Settings } from "../../settings/settings.ts";
import { ExitStatus, UsageError } from "../../usage-error.ts";
import { NOT_ASKED } from "./exercise/exercise.ts";
import { DataPlane } from "./proxy.ts";
import { printChecks, showProgress } from "./report.ts";
import { checkTenant } from "./tenant.ts";
import type { Visit } from "./visit.ts";

const DEFAULT_PORT = 9090;
const TENANTS_AT_ONCE = 8;

export interface Options {
  proxyUrl?: string;
  tenant?: string;
  exercise?: boolean;
}

/** What all the checks of one run work with. */
type Run = Options & Pick<Visit, "clients" | "signal" | "progress"> & { settings: Settings; checks: Check[] };

async function checkDeployment({
  clients: { status },
  signal,
}: Run): Promise<{ checks: Check[]; dataPlanePort: number }> {
  try {
    const { checks, dataPlanePort } = await status.checkDeployment({}, { signal });
    return { checks: checks as Check[], dataPlanePort };
  } catch (error) {
    if (ConnectError.from(error).code !== Code.Unimplemented) throw error;
    const { warnings } = await status.getStatus({});
    const older = skipped(
      "This control plane runs an older release, so settings, clocks, backups, TLS and expiry were not checked. Upgrade it.",
    );
    const checks = [{ name: "processes", ...older }, ...warnings.map((text) => ({ name: "store", ...warning(text) }))];
    return { checks, dataPlanePort: 0 };
  }
}

async function chooseTenants({ clients, tenant: wanted }: Run): Promise<Tenant[]> {
  const { tenants } = await clients.tenants.listTenants({});
  const ids = tenants.map(({ id }) => id);
  if (wanted !== undefined && !ids.includes(wanted))
    throw new FieldError("--tenant", `there is no tenant ${quote(wanted)}.${didYouMean(wanted, ids)}`);
  return tenants.filter(({ id }) => wanted === undefined || id === wanted);
}

/** No credential is sent to a server until it has refused a request without one, as a data plane does. */
async function checkDataPlane(proxy: DataPlane, signal: AbortSignal): Promise<Finding> {
  const advice = "Give --proxy-url the URL at which your programs call the proxy.";
  const [probe, readiness] = await Promise.all(
    ["GET /v1/balance", "GET /readyz"].map((line) => proxy.send(line, { signal })),
  );
  if (!probe?.status)
    return problem(
      `Nothing answers at ${proxy.url} (${probe?.message}). Check that a data plane is running. ${advice}`,
    );
  if (!probe.reason) return problem(`The server at ${proxy.url} is not a data plane. ${advice}`);
  // A load balancer need not pass `/readyz` on.
  if (readiness?.status === 503) return problem(`The data plane at ${proxy.url} is not ready. Its log says why.`);
  return ok(`A data plane answers at ${proxy.url}.`);
}

async function makeChecks(run: Run): Promise<void> {
  const { clients, settings, checks, signal, progress } = run;
  const { io } = settings;
  progress("Checking the deployment");
  const deployment = await checkDeployment(run);
  const tenants = await chooseTenants(run);
  checks.push(...deployment.checks);
  const roles = await listAllRoles({ io, roles: clients.roles });

  const { protocol, hostname } = new URL(settings.text("control-url") as string);
  const url = new URL(run.proxyUrl ?? `${protocol}//${hostname}:${deployment.dataPlanePort || DEFAULT_PORT}`);
  await withAgent(io.env, url, async (agent) => {
    progress("Looking for the data plane");
    const proxy = new DataPlane({ url, agent });
    const found = await checkDataPlane(proxy, signal);
    if (signal.aborted) return;
    checks.push({ name: "data_plane", ...found });
    if (tenants.length === 0)
      checks.push({
        name: "key",
        ...warning("There is no Stripe key. Give --stripekey, or run `stripe-proxy tenants put`."),
      });
    const plan = { roles, exercise: run.exercise, hasTestKey: tenants.some(({ mode }) => mode === "test") };
    const reached = found.result === "ok" ? proxy : undefined;
    const limit = pLimit(TENANTS_AT_ONCE);
    const running = tenants.map((tenant) => limit(checkTenant, { clients, signal, progress, tenant }, reached, plan));
    // Even after a failure, every tenant's credentials must be revoked before the connections close.
    await Promise.allSettled(running);
    checks.push(...(await Promise.all(running)).flat());
    if (checks.some(({ name }) => name.startsWith("assumption:"))) checks.push(...NOT_ASKED);
  });
}

export async function runDoctor(settings: Settings, options: Options): Promise<void> {
  const { io } = settings;
  const interrupt = new AbortController();
  setMaxListeners(0, interrupt.signal);
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) io.onSignal(name, () => interrupt.abort());
  const progress = (doing: string): void => showProgress(io, doing);
  const checks: Check[] = [];
  let isTurnedAway = false;
  try {
    await withClients(settings, (clients) =>
      makeChecks({ ...options, settings, clients, checks, progress, signal: interrupt.signal }).catch((error) => {
        isTurnedAway = [Code.Unauthenticated, Code.PermissionDenied].includes(ConnectError.from(error).code);
        throw error;
      }),
    );
  } catch (error) {
    if (isTurnedAway || error instanceof FieldError || error instanceof UsageError) throw error;
    if (!interrupt.signal.aborted)
      checks.push({ name: "control_plane", ...problem(`The checks could not go on: ${(error as Error).message}`) });
  } finally {
    progress("");
  }
  printChecks(io, settings.json, checks);
  if (interrupt.signal.aborted) throw new Error("interrupted, so not every check was made.");
  if (checks.some(({ result }) => result === "problem")) throw new ExitStatus(1);
}
