import type { Gate } from "../core/gate.ts";
import type { Capacity } from "../runtime/capacity.ts";
import type { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { ServiceContext } from "../runtime/service.ts";
import type { LookUps } from "../runtime/stripe/look-up.ts";
import type { Upstream } from "../runtime/stripe/upstream.ts";

/** What all calls share. */
export interface Plane extends ServiceContext {
  gate: Gate;
  feed: { readonly fresh: boolean };
  upstream: Upstream;
  lookUps: LookUps;
  capacity: Capacity;
  usage: UsageRecorder;
}
