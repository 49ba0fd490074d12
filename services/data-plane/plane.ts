import type { Gate } from "../core/access/gate.ts";
import { maskOf } from "../core/catalog/grants.ts";
import { Approvals } from "../runtime/approvals.ts";
import { Capacity, type CapacityLimits } from "../runtime/capacity.ts";
import type { NotifySettings } from "../runtime/notifications/outbox.ts";
import { ActivityRecorder } from "../runtime/recording/activity-recorder.ts";
import { withoutRepeats } from "../runtime/recording/repeats.ts";
import { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { ServiceContext } from "../runtime/service.ts";
import { LookUps } from "../runtime/stripe/look-up.ts";
import { Upstream, type UpstreamSettings } from "../runtime/stripe/upstream.ts";
import { TurnEnd } from "../runtime/turn-end.ts";
import type { FeedFollower } from "../store/sync/follower.ts";
import { Inspector } from "./inspector/inspector.ts";
import type { People } from "./mcp/sign-in/people.ts";
import { RequestNotifier } from "./request-notifier.ts";
import { Shadows } from "./shadow/shadows.ts";

export interface PlaneSettings {
  upstream: UpstreamSettings;
  capacity?: CapacityLimits;
  notify?: NotifySettings;
}

/** What all calls share. */
export interface Plane extends ServiceContext {
  gate: Gate;
  feed: Pick<FeedFollower, "fresh" | "servesWhenStale">;
  upstream: Upstream;
  lookUps: LookUps;
  inspector: Inspector;
  capacity: Capacity;
  usage: UsageRecorder;
  activity: ActivityRecorder;
  shadows: Shadows;
  approvals: Approvals;
  notifier: RequestNotifier | undefined;
  turnEnd: TurnEnd;
  people(): Promise<People>;
  /** As `log`, for trouble that every call may meet. */
  warn(line: string): void;
}

export function openPlane(context: ServiceContext, settings: PlaneSettings, gate: Gate, feed: Plane["feed"]): Plane {
  // Otherwise the first credential with a wildcard would keep all others waiting for this.
  maskOf(["*:*"]);
  const upstream = new Upstream(settings.upstream);
  const activity = new ActivityRecorder(context);
  const approvals = new Approvals({ ...context, activity }, gate);
  let people: Promise<People> | undefined;
  const plane: Plane = {
    ...context,
    gate,
    feed,
    upstream,
    lookUps: new LookUps(upstream, context),
    inspector: new Inspector(),
    capacity: new Capacity(settings.capacity),
    usage: new UsageRecorder(context.store.counters, context.log),
    activity,
    shadows: new Shadows(context),
    approvals,
    notifier: settings.notify && new RequestNotifier({ ...context, gate, feed, approvals }, settings.notify),
    turnEnd: new TurnEnd(context.log),
    warn: withoutRepeats(context.log, context.clock),
    people() {
      people ??= import("./mcp/sign-in/people.ts").then(({ People }) => new People(plane, settings.upstream.egress));
      return people;
    },
  };
  return plane;
}
