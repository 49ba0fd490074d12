import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { type Propagation, PropagationSchema } from "../../gen/stripeproxy/v1/propagation_pb.ts";
import type { FeedEntry } from "../core/state/entry.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Lease, Leases, Position } from "../store/ports/feed.ts";
import { tooNewFor } from "../store/sync/processes.ts";
import type { Call, Plane } from "./context.ts";
import { cannotYet } from "./inputs.ts";

const CONFIRM_WAIT_MS = SECOND_MS;
const POLL_MS = 50;
/** Under `--max-staleness off`, how long proxies get to show up in a new epoch. */
const RECONNECT_MS = 30 * SECOND_MS;
const NEW_EPOCH = "Redis restarted, failed over or lost data during the call. Repeat the call.";

/** Call it before storing anything that an older release does not know. */
export async function requireUnderstood({ store }: Plane, entries: readonly FeedEntry[]): Promise<void> {
  const problem = await tooNewFor(store.feed, entries);
  if (problem) throw cannotYet(problem);
}

/** Stores entries, and keeps them in memory from then on, so that they are put back if the store forgets. */
export async function storeEntries({ store, feed }: Plane, entries: readonly FeedEntry[]): Promise<Position> {
  const position = await store.feed.merge(entries);
  for (const entry of entries) feed.state.apply(entry);
  return position;
}

const lacking = ({ leases }: Leases, { epoch, revision }: Position): Lease[] =>
  leases.filter(({ confirmed }) => confirmed.epoch !== epoch || confirmed.revision < revision);

/** Stores entries and waits for every proxy with a lease to confirm them. */
export async function publish(plane: Plane, call: Call, entries: readonly FeedEntry[]): Promise<Propagation> {
  const { feed } = plane.store;
  const startedAtMs = performance.now();
  let woken = false;
  let wake = (): void => {};
  const unwatch = feed.watch("confirmations", () => {
    woken = true;
    wake();
  });
  try {
    let position = await storeEntries(plane, entries);
    let replicaProblem = feed.replicaProblem();
    for (;;) {
      woken = false;
      const leases = await feed.leases();
      const leftMs = startedAtMs + CONFIRM_WAIT_MS - performance.now();
      const sameEpoch = leases.epoch === position.epoch;
      if (leftMs <= 0 || (sameEpoch && lacking(leases, position).length === 0)) {
        const problem = sameEpoch ? await replicaProblem : NEW_EPOCH;
        if (problem) plane.log(`a change is stored, but not complete: ${problem}`);
        const propagation = propagationOf(plane, leases, position, problem);
        call.audit.complete = propagation.complete;
        plane.metrics?.revocations.inc({ complete: String(propagation.complete) });
        plane.metrics?.revocationSeconds.observe((performance.now() - startedAtMs) / SECOND_MS);
        return propagation;
      }
      if (!sameEpoch) {
        position = await storeEntries(plane, entries);
        replicaProblem = feed.replicaProblem();
      } else if (!woken) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          setTimeout(resolve, Math.min(POLL_MS, leftMs));
        });
      }
    }
  } finally {
    unwatch();
  }
}

function propagationOf(
  { maxStalenessMs, clock }: Plane,
  leases: Leases,
  position: Position,
  storeProblem: string | undefined,
): Propagation {
  const unconfirmed = lacking(leases, position);
  // A store that has started anew does not know the leases that were given out before.
  const youngEpoch = leases.epochAgeMs < (Number.isFinite(maxStalenessMs) ? maxStalenessMs : RECONNECT_MS);
  const waitsMs = [
    ...unconfirmed.map(({ remainingMs }) => remainingMs),
    ...(youngEpoch ? [maxStalenessMs - leases.epochAgeMs] : []),
  ];
  const durable = storeProblem === undefined;
  const waitMs = Math.max(...waitsMs);
  return create(PropagationSchema, {
    complete: durable && waitsMs.length === 0,
    storeProblem,
    confirmedProxies: leases.leases.length - unconfirmed.length,
    unconfirmedProxies: unconfirmed.length,
    effectiveTime: durable && Number.isFinite(waitMs) ? timestampFromMs(Math.ceil(clock() + waitMs)) : undefined,
  });
}
