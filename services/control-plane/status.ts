import { setTimeout as sleep } from "node:timers/promises";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import type { StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { pausesInForce } from "../core/state/kinds/pause.ts";
import { quote } from "../core/text.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Position } from "../store/ports/feed.ts";
import { type RunningProcess, runningProcesses } from "../store/sync/processes.ts";
import { endStandingLease } from "../store/sync/standing-lease.ts";
import { checkDeployment } from "./checks/deployment.ts";
import { isSilent, processWarnings, stateWarnings } from "./checks/warnings.ts";
import { currentCall, type Plane } from "./context.ts";
import { pauseMessages } from "./credentials/pauses-in-force.ts";
import { failedPrecondition, notFound } from "./inputs.ts";

/** A live process reads the feed at least once a second. */
const SURELY_SILENT_MS = 2 * SECOND_MS;
/** Those who are about to confirm a change are waited for, or a busy fleet would never look current. */
const CATCH_UP_MS = 250;

const hasReached = ({ position }: RunningProcess, head: Position): boolean =>
  position.epoch === head.epoch && position.revision >= head.revision;

export function statusService(plane: Plane): ServiceImpl<typeof StatusService> {
  const { gate, store, clock } = plane;
  const find = async (id: string): Promise<RunningProcess | undefined> =>
    (await runningProcesses(store.feed, gate.state)).processes.find((each) => each.id === id);
  return {
    async getStatus() {
      let { head, processes } = await runningProcesses(store.feed, gate.state);
      if (processes.some((each) => !isSilent(each) && !hasReached(each, head))) {
        await sleep(CATCH_UP_MS);
        ({ processes } = await runningProcesses(store.feed, gate.state));
      }
      return {
        proxies: processes
          .sort((a, b) => a.service.localeCompare(b.service) || a.id.localeCompare(b.id))
          .map((each) => ({
            id: each.id,
            service: each.service,
            version: each.version,
            publicUrl: each.setup?.publicUrl,
            lastSeenTime: each.seenAgoMs === undefined ? undefined : timestampFromMs(clock() - each.seenAgoMs),
            current: !isSilent(each) && !each.hasWrongSecret && hasReached(each, head),
          })),
        pauses: pauseMessages(plane, pausesInForce(gate.state.pauses.rows())),
        warnings: [...(await store.warnings()), ...processes.flatMap(processWarnings), ...stateWarnings(gate.state)],
      };
    },

    checkDeployment: () => checkDeployment(plane),

    async forgetProxy({ id }, context) {
      const found = await find(id);
      if (!found) throw notFound(`There is no process ${quote(id)}. \`stripe-proxy status\` lists them.`);
      currentCall(context).audit.proxy_id = id;
      const { seenAgoMs = SURELY_SILENT_MS } = found;
      if (seenAgoMs < SURELY_SILENT_MS) {
        await sleep(SURELY_SILENT_MS - seenAgoMs);
        // The margin is for timers and clocks, and is far less than the time between two reads.
        if (((await find(id))?.seenAgoMs ?? SURELY_SILENT_MS) < SURELY_SILENT_MS * 0.75)
          throw failedPrecondition(`${id} is still running, so it cannot be forgotten. Stop it instead.`);
      }
      await endStandingLease(store.feed, gate.state, id);
      await store.feed.releaseLease(id);
      return {};
    },
  };
}
