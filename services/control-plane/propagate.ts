import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { type Propagation, PropagationSchema } from "../../gen/stripeproxy/v1/propagation_pb.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Lease, Leases, Position } from "../store/ports/feed.ts";
import type { Plane, RpcCall } from "./context.ts";
import { merge, type Write } from "./write.ts";

const CONFIRM_WAIT_MS = SECOND_MS;
const POLL_MS = 50;
/** Under `--max-staleness off`, how long proxies get to show up in a new epoch. */
const RECONNECT_MS = 30 * SECOND_MS;
const NEW_EPOCH = "Redis restarted, failed over or lost data during the call. Repeat the call.";

const lacking = ({ leases }: Leases, { epoch, revision }: Position): Lease[] =>
  leases.filter(({ confirmed }) => confirmed.epoch !== epoch || confirmed.revision < revision);

/** Waits for every proxy with a lease to confirm a write. If the store loses it meanwhile, it is stored again. */
export async function propagate(plane: Plane, call: RpcCall, write: Write): Promise<Propagation> {
  const { feed } = plane.store;
  const { entries, startedAtMs } = write;
  let woken = false;
  let wake = (): void => {};
  const unwatch = feed.watch("confirmations", () => {
    woken = true;
    wake();
  });
  try {
    let { position } = write;
    let replicaProblem = feed.replicaProblem();
    for (;;) {
      woken = false;
      const leases = await feed.leases();
      const leftMs = startedAtMs + CONFIRM_WAIT_MS - performance.now();
      const sameEpoch = leases.epoch === position.epoch;
      if (leftMs <= 0 || (sameEpoch && lacking(leases, position).length === 0)) {
        const problem = sameEpoch ? await replicaProblem : NEW_EPOCH;
        if (problem) plane.log(`a change is stored, but not complete: ${problem}`);
        const propagation = toPropagation(plane, leases, position, problem);
        call.audit.complete = propagation.complete;
        plane.metrics?.revocations.inc({ complete: String(propagation.complete) });
        plane.metrics?.revocationSeconds.observe((performance.now() - startedAtMs) / SECOND_MS);
        return propagation;
      }
      if (!sameEpoch) {
        ({ position } = await merge(plane, entries));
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

function toPropagation(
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
