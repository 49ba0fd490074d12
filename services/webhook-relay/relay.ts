import type { Admission, Gate } from "../core/access/gate.ts";
import type { StripeEvent } from "../core/webhooks/event.ts";
import type { ServiceContext } from "../runtime/service.ts";
import type { LookUps } from "../runtime/stripe/look-up.ts";
import type { ObjectLookup } from "../runtime/stripe/object-lookup.ts";
import type { Deliveries } from "../store/ports/deliveries.ts";
import type { FeedFollower } from "../store/sync/follower.ts";
import type { Subscribers } from "./subscribers.ts";

/** What receiving and delivering share. */
export interface Relay extends ServiceContext {
  gate: Gate;
  feed: FeedFollower;
  subscribers: Subscribers;
  deliveries: Deliveries;
  lookUps: LookUps;
  /** Like `log`, but drops repeats. Use it for a failure that could occur for every event. */
  warn(line: string): void;
}

/** Stripe's objects, as the event's account sees them. */
export function objectsForEvent(
  { lookUps }: Relay,
  admission: Admission,
  { account, context }: StripeEvent,
): ObjectLookup {
  const actingAs =
    account && !admission.underOrganisation ? { account, context: undefined } : { account: undefined, context };
  return lookUps.objectsFor(admission, actingAs, { onSend() {} });
}
