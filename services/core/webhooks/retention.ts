// How much the queues keep of deliveries that have ended.

/** Stripe repeats an event for three days, and only a delivery that is still kept makes the repeat a no-op. */
export const KEPT_DAYS = { finished: 4, failed: 30 } as const;
/** For each subscription, of the events that were withheld as they arrived. */
export const MAX_WITHHELD_ON_ARRIVAL = 1000;
