import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { DescService } from "@bufbuild/protobuf";
import type { ServiceImpl } from "@connectrpc/connect";
import { type Health, HealthCheckResponse_ServingStatus as Status } from "../../gen/health/v1/health_pb.ts";
import { notFound } from "./inputs.ts";

const WATCH_POLL_MS = 500;

/** gRPC's health protocol. All services stand or fall together, with the store. A watch ends with `stopping`. */
export function healthService(
  services: readonly DescService[],
  ready: () => boolean,
  stopping: AbortSignal,
): ServiceImpl<typeof Health> {
  setMaxListeners(0, stopping);
  const pause = (): Promise<void> => sleep(WATCH_POLL_MS, undefined, { signal: stopping }).catch(() => {});
  const names = ["", ...services.map(({ typeName }) => typeName)];
  const servingStatus = (name: string): Status =>
    !names.includes(name) ? Status.SERVICE_UNKNOWN : ready() ? Status.SERVING : Status.NOT_SERVING;
  return {
    check({ service }) {
      if (!names.includes(service)) throw notFound("There is no such service.");
      return { status: servingStatus(service) };
    },
    list: () => ({ statuses: Object.fromEntries(names.map((name) => [name, { status: servingStatus(name) }])) }),
    async *watch({ service }, { signal }) {
      for (let last: Status | undefined; !signal.aborted; await pause()) {
        const [status, final] = [servingStatus(service), stopping.aborted];
        if (status !== last) yield { status };
        if (final) return;
        last = status;
      }
    },
  };
}
