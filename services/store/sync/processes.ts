// Who runs, and what each understands. A process's id is `<host>:<pid>:<random>:<the feed format that it reads>`.
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { NEWEST_FORMAT } from "../../core/policy/newest-format.ts";
import type { State } from "../../core/state/state.ts";
import { listWithMore } from "../../core/words/numbers.ts";
import { type FeedStore, type Position, PRESENCE_MS, type Process } from "../ports/feed.ts";
import { START } from "../ports/scan.ts";
import { standingLeases } from "./standing-lease.ts";

export type ServiceName = "control-plane" | "data-plane" | "webhook-relay";

export const newProcessId = (): string =>
  `${hostname()}:${process.pid}:${randomBytes(4).toString("hex")}:${NEWEST_FORMAT}`;

/** An id with no format is of release 1. */
export const processFormat = (id: string): number => Number(id.split(":")[3] ?? 1);

export interface RunningProcess extends Omit<Process, "seenAgoMs"> {
  /** Undefined if only its lease is known. */
  seenAgoMs: number | undefined;
  holdsLease: boolean;
  /** The roles that its standing lease names. */
  staleRoles: string[];
}

/**
 * The processes of any service that were seen lately or hold a lease, and the end of the feed. Standing leases are
 * taken from `state`.
 */
export async function runningProcesses(
  feed: FeedStore,
  state?: State,
): Promise<{ head: Position; processes: RunningProcess[] }> {
  const [{ head, processes }, { leases }] = await Promise.all([feed.processes(), feed.leases()]);
  const noLease = { holdsLease: false, staleRoles: [] };
  const byId = new Map<string, RunningProcess>(processes.map((each) => [each.id, { ...each, ...noLease }]));
  function note(id: string, facts: Partial<RunningProcess>): void {
    const version = String(processFormat(id));
    const unannounced = { id, service: "data-plane", version, seenAgoMs: undefined, position: START, ...noLease };
    byId.set(id, { ...(byId.get(id) ?? unannounced), ...facts });
  }
  for (const { processId, confirmed } of leases) note(processId, { holdsLease: true, position: confirmed });
  for (const { processId, roles } of state ? await standingLeases(feed, state) : [])
    note(processId, { staleRoles: roles.map(({ id }) => id) });
  const running = [...byId.values()].filter(
    ({ holdsLease, staleRoles, seenAgoMs = 0 }) => holdsLease || staleRoles.length > 0 || seenAgoMs < PRESENCE_MS,
  );
  return { head, processes: running };
}

export const listProcesses = (processes: readonly RunningProcess[]): string =>
  listWithMore(processes.map(({ service, id }) => `the ${service} ${id}`));

/** Why something of this format must not be stored yet: a process of an older release could not read it. */
export async function upgradeProblem(feed: FeedStore, format: number): Promise<string | undefined> {
  if (format === 1) return undefined;
  const older = (await runningProcesses(feed)).processes.filter(({ id }) => processFormat(id) < format);
  if (older.length === 0) return undefined;
  return `This change needs release ${format}, and ${listProcesses(older)} could not read it. Upgrade every service first. For one that is dead, run \`stripe-proxy status --forget ID\`.`;
}
