// Compares what the running processes report of themselves. No fingerprint goes into a finding.

import { formatDuration, SECOND_MS, SOON_MS } from "../../core/time.ts";
import { type Finding, ok, problem, skipped, warning } from "../../core/words/checks.ts";
import { count, fromNowInWords, listWithMore } from "../../core/words/numbers.ts";
import type { Setup } from "../../store/ports/feed.ts";
import { listProcesses, type RunningProcess } from "../../store/sync/processes.ts";
import { isSilent } from "./warnings.ts";

/** A report can be late by as long as a read of the store takes. */
const CLOCK_WARNING_MS = 5 * SECOND_MS;
/** Half of the skew that a workload's token is allowed. */
const CLOCK_PROBLEM_MS = 30 * SECOND_MS;

type Reporting = RunningProcess & { setup: Setup };

const reports = (process: RunningProcess): process is Reporting => process.setup !== undefined && !isSilent(process);

/** The processes, by whether their setup is known. What a silent one last said may be of a process that is gone. */
export class Fleet {
  readonly reporting: Reporting[];
  readonly unknown: RunningProcess[];

  constructor(processes: readonly RunningProcess[]) {
    this.reporting = processes.filter(reports);
    this.unknown = processes.filter((each) => !reports(each));
  }

  where(test: (setup: Setup) => boolean): Reporting[] {
    return this.reporting.filter(({ setup }) => test(setup));
  }

  groupBy<Key>(key: (setup: Setup) => Key): [Key, Reporting[]][] {
    const keys = new Set(this.reporting.map(({ setup }) => key(setup)));
    return [...keys].map((each) => [each, this.where((setup) => key(setup) === each)]);
  }

  /** The setup of a data plane that listens in the process `ownId`, or else on its machine. */
  localDataPlane(ownId: string): Setup | undefined {
    const [host, pid] = ownId.split(":");
    const listening = this.reporting.filter(({ service, setup }) => service === "data-plane" && setup.port);
    const find = (prefix: string): Reporting | undefined => listening.find(({ id }) => id.startsWith(prefix));
    return (find(`${host}:${pid}:`) ?? find(`${host}:`))?.setup;
  }

  /** Nothing is `ok` while a process has not said. */
  okIfAllKnown(detail: string): Finding {
    if (this.unknown.length === 0) return ok(detail);
    return skipped(
      `Not known of ${listProcesses(this.unknown)}, which must respond and run this release to report it. Of the others: ${detail}`,
    );
  }
}

export function checkSecret(fleet: Fleet): Finding {
  const advice = "Give every process the same --secret; while you rotate one, give both.";
  const signing = fleet.reporting.filter(({ service }) => service === "control-plane").map(({ setup }) => setup);
  const accepts = ({ secrets }: Setup, { secrets: [first] }: Setup): boolean =>
    first === undefined || secrets.includes(first);
  const lacking = [
    ...fleet.reporting.filter(
      ({ setup, hasWrongSecret }) => hasWrongSecret || !signing.every((by) => accepts(setup, by)),
    ),
    ...fleet.unknown.filter((each) => each.hasWrongSecret && !isSilent(each)),
  ];
  if (lacking.length > 0)
    return problem(`What a control plane signs cannot be verified by ${listProcesses(lacking)}. ${advice}`);
  const groups = fleet.groupBy(({ secrets }) => secrets.join());
  if (groups.length > 1)
    return warning(
      `The lists of secrets differ: ${groups.map(([list, group]) => `${list ? "one" : "none"} on ${listProcesses(group)}`).join("; ")}. Unless a rotation is under way, give every process the same --secret.`,
    );
  if (groups[0]?.[0] === "")
    return warning(
      "No --secret is set, so the Stripe key signs credentials, and rolling it ends them all. Set one: see 'Keys and secrets' in docs/production.md.",
    );
  return fleet.okIfAllKnown("Every process has the same --secret.");
}

export function checkDefaultKey(fleet: Fleet): Finding {
  const groups = fleet.groupBy(({ defaultKey }) => defaultKey);
  if (groups.length > 1)
    return problem(
      `The default Stripe key differs: ${groups.map(([key, group]) => `${key ? "one key" : "none"} on ${listProcesses(group)}`).join("; ")}. Give every process the same --stripekey.`,
    );
  return fleet.okIfAllKnown(
    groups[0]?.[0] ? "Every process has the same --stripekey." : "No process has a --stripekey.",
  );
}

export function checkStaleness(fleet: Fleet): Finding {
  const groups = fleet.groupBy(({ maxStalenessMs: ms }) => (ms === undefined ? "off" : formatDuration(ms)));
  if (groups.length > 1)
    return problem(
      `--max-staleness is ${groups.map(([value, group]) => `${value} on ${listProcesses(group)}`).join("; ")}. A revocation can then be called complete too early. Give every process the same value.`,
    );
  return fleet.okIfAllKnown(`Every process has --max-staleness ${groups[0]?.[0]}.`);
}

/** `storeTimeMs` is the store's clock at the moment that the processes' `seenAgoMs` count back from. */
export function checkClocks(fleet: Fleet, storeTimeMs: number): Finding {
  const aheadMs = ({ setup, seenAgoMs = 0 }: Reporting): number => setup.timeMs + seenAgoMs - storeTimeMs;
  const offsets = [0, ...fleet.reporting.map(aheadMs)];
  const spreadMs = Math.max(...offsets) - Math.min(...offsets);
  if (spreadMs <= CLOCK_WARNING_MS)
    return fleet.okIfAllKnown(`The clocks agree to within ${count(CLOCK_WARNING_MS / SECOND_MS, "second")}.`);
  const apart = fleet.reporting
    .filter((each) => Math.abs(aheadMs(each)) > CLOCK_WARNING_MS / 2)
    .map((each) => {
      const seconds = count(Math.round(Math.abs(aheadMs(each)) / SECOND_MS), "second");
      return `${listProcesses([each])} is ${seconds} ${aheadMs(each) > 0 ? "ahead" : "behind"}`;
    });
  return (spreadMs > CLOCK_PROBLEM_MS ? problem : warning)(
    `Against the store's clock, ${listWithMore(apart)}. Credentials then expire at the wrong time. Run NTP on every machine, and on the store's.`,
  );
}

export function checkTls(fleet: Fleet): Finding {
  const plain = fleet.where(({ certificateExpiryMs }) => certificateExpiryMs === undefined);
  if (plain.length === 0) return fleet.okIfAllKnown("Every process serves TLS.");
  return warning(
    `TLS is off on ${plain.length === fleet.reporting.length + fleet.unknown.length ? "every process" : listProcesses(plain)}. Give --cert and --key, unless all callers are on the same machine or something else encrypts their traffic.`,
  );
}

export function checkCertificates(fleet: Fleet, nowMs: number): Finding {
  const endingBy = (timeMs: number): Reporting[] =>
    fleet.where(({ certificateExpiryMs = Number.POSITIVE_INFINITY }) => certificateExpiryMs <= timeMs);
  const firstMs = Math.min(...fleet.reporting.flatMap(({ setup }) => setup.certificateExpiryMs ?? []));
  if (!Number.isFinite(firstMs))
    return skipped("No process reports a certificate. Check your load balancer's yourself.");
  const when = fromNowInWords(firstMs - nowMs);
  const advice = "Replace the files of --cert and --key, which are reloaded without a restart.";
  if (firstMs <= nowMs)
    return problem(`The certificate of ${listProcesses(endingBy(nowMs))} expired ${when}. ${advice}`);
  if (firstMs <= nowMs + SOON_MS)
    return warning(
      `The certificate of ${listProcesses(endingBy(nowMs + SOON_MS))} expires as soon as ${when}. ${advice}`,
    );
  return fleet.okIfAllKnown(`The first certificate expires ${when}.`);
}
