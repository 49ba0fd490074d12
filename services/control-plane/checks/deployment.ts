// The checks of `doctor` that need the store. Those that need Stripe are the command's: a control plane never calls it.
import { DAY_MS } from "../../core/time.ts";
import { type Check, type Finding, ok, problem, warning } from "../../core/words/checks.ts";
import { count, fromNowInWords } from "../../core/words/numbers.ts";
import { lastBackupTimeMs } from "../../store/backup/last-backup.ts";
import { type RunningProcess, runningProcesses } from "../../store/sync/processes.ts";
import type { Plane } from "../context.ts";
import { checkCredentials, checkOperators } from "./expiry.ts";
import {
  checkCertificates,
  checkClocks,
  checkDefaultKey,
  checkSecret,
  checkStaleness,
  checkTls,
  Fleet,
} from "./fleet.ts";
import { checkAdminToken, checkSso } from "./sign-in.ts";
import { isSilent, processWarnings, stateWarnings } from "./warnings.ts";

const OLD_BACKUP_MS = 7 * DAY_MS;

const isDataPlane = ({ service }: RunningProcess): boolean => service === "data-plane";

function checkProcesses(processes: readonly RunningProcess[]): Finding[] {
  const responding = processes.filter((each) => !isSilent(each));
  const findings = [
    ...(responding.some(isDataPlane) ? [] : [problem("No data plane is following this store. Start one.")]),
    // A wrong secret is the next check's to report.
    ...processes.flatMap((each) => processWarnings({ ...each, hasWrongSecret: false })).map(warning),
    ...processes
      .filter((each) => isSilent(each) && !each.holdsLease && each.staleRoles.length === 0)
      .map(({ service, id }) => warning(`The ${service} ${id} has stopped responding. See its log.`)),
  ];
  const services = [...new Set(responding.map(({ service }) => service))].sort();
  const counts = services.map((name) =>
    count(responding.filter(({ service }) => service === name).length, name.replace("-", " ")),
  );
  return findings.length > 0 ? findings : [ok(`Running: ${counts.join(", ")}.`)];
}

async function checkStore({ store, gate }: Plane): Promise<Finding[]> {
  const warnings = [...(await store.warnings()), ...stateWarnings(gate.state)];
  return warnings.length > 0 ? warnings.map(warning) : [ok("The store has no warnings.")];
}

async function checkBackups({ store, clock }: Plane): Promise<Finding> {
  const timeMs = await lastBackupTimeMs(store);
  const advice = "Run `stripe-proxy backup` on a schedule, or revoked credentials work again if the store is lost.";
  if (timeMs === undefined)
    return warning(`No backup is on record, and one made by other means would not be. ${advice}`);
  const last = `The last backup was made ${fromNowInWords(Math.min(0, timeMs - clock()))}.`;
  return clock() - timeMs > OLD_BACKUP_MS ? warning(`${last} ${advice}`) : ok(last);
}

export async function checkDeployment(plane: Plane): Promise<{ checks: Check[]; dataPlanePort?: number }> {
  const { store, clock } = plane;
  const { head, processes } = await runningProcesses(store.feed, plane.gate.state);
  const { storeTimeMs } = await store.feed.read(head);
  const sorted = processes.toSorted((a, b) => a.id.localeCompare(b.id));
  const fleet = new Fleet(sorted);
  const controlPlanes = new Fleet(sorted.filter(({ service }) => service === "control-plane"));
  const findings = {
    processes: checkProcesses(processes),
    secret: checkSecret(fleet),
    default_key: checkDefaultKey(fleet),
    max_staleness: checkStaleness(fleet),
    clocks: checkClocks(fleet, storeTimeMs),
    store: await checkStore(plane),
    backups: await checkBackups(plane),
    tls: checkTls(fleet),
    certificates: checkCertificates(fleet, clock()),
    credentials: await checkCredentials(plane),
    operators: checkOperators(plane),
    admin_token: checkAdminToken(controlPlanes),
    sso: await checkSso(plane, controlPlanes),
  };
  return {
    checks: Object.entries(findings).flatMap(([name, found]) => [found].flat().map((each) => ({ name, ...each }))),
    dataPlanePort: fleet.localDataPlane(plane.feed.processId)?.port,
  };
}
