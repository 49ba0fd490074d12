export type DeliveryState = "pending" | "delivered" | "withheld" | "failed";

/** An event is stored once, however many subscriptions get it. */
export interface QueuedEvent {
  eventId: string;
  eventType: string;
  /** Under a key of its own. */
  sealedBody: string;
}

export interface Recipient {
  subscriptionId: string;
  /** The event's key, under the subscription's. Empty if release 1 queued it: the body is then under the latter. */
  sealedKey: string;
}

export interface Delivery extends Recipient {
  /** Unique within its subscription: the event's id, with `~` and its type if another type has had that id. */
  name: string;
  eventId: string;
  eventType: string;
  state: DeliveryState;
  attempts: number;
  lastError: string;
  createTimeMs: number;
}

/** A subscription is in the slow lane while its last attempt was slow or failed. */
export type Lane = "quick" | "slow";

/** A delivery that one relay is to attempt. It is given to another if that relay stays away. */
export interface Claim extends Delivery {
  relayId: string;
  lane: Lane;
  bodyId: string;
  bodyBytes: number;
}

/** How an attempt ended. */
export interface Report {
  claim: Claim;
  /** `paused` counts as no attempt, and holds back all its subscription's deliveries until `resume`. */
  state: DeliveryState | "paused";
  /** When a pending one is due again. */
  delayMs: number;
  /** Why it failed or was withheld. */
  error: string;
  lane: Lane;
}

/** How many claims a relay can take in a lane, and how many of those for a subscription that is being attempted. */
export interface Capacity {
  free: number;
  spare: number;
}

/** Events that came only in another API version than a subscription's, since the last that came in its own. */
export interface PassedOver {
  count: number;
  /** Of the last of them. */
  apiVersion: string;
}

export interface DeliveryPage {
  deliveries: Delivery[];
  /** Empty after the last page. */
  next: string;
}

export interface UndeliveredEvent extends QueuedEvent {
  recipients: Recipient[];
}

/** The webhook queues, one for each subscription. */
export interface Deliveries {
  /** Says for how many the event is new. For the others it does nothing. */
  add(event: QueuedEvent, recipients: Iterable<Recipient>): Promise<number>;
  /** Runs `adding`, and fails unless a replica has all that it added. */
  durably<Result>(adding: () => Promise<Result>): Promise<Result>;
  /** Notes that these subscriptions did not get the event, unless they have it already. */
  passOver(eventId: string, apiVersion: string, subscriptionIds: readonly string[]): Promise<void>;
  passedOver(): Promise<Map<string, PassedOver>>;

  /** Stores reports, keeps the relay's other claims alive, and claims what is due. Repeating a report is safe. */
  exchange(relayId: string, reports: readonly Report[], capacities: Record<Lane, Capacity>): Promise<Claim[]>;
  /** Stores the last reports, and gives up all other claims. */
  leave(relayId: string, reports: readonly Report[]): Promise<void>;
  paused(): Promise<string[]>;
  resume(subscriptionIds: readonly string[]): Promise<void>;
  sealedBody(bodyId: string): Promise<string | undefined>;

  /** Nothing, if `from` is not the `next` of a page of the same list. */
  list(
    subscriptionIds: readonly string[],
    state: DeliveryState | undefined,
    from: string,
    limit: number,
  ): Promise<DeliveryPage | undefined>;
  /** The events that are pending or have failed. Their bodies are read one at a time. */
  undelivered(subscriptionIds: readonly string[]): AsyncIterable<UndeliveredEvent>;
  /** Makes a delivery due now. Nothing, if there is none. */
  retry(subscriptionId: string, name: string): Promise<Delivery | undefined>;
  /** Moves what release 1 queued into today's format. `list`, `undelivered`, `retry` and `drop` do so themselves. */
  migrate(subscriptionIds: readonly string[]): Promise<void>;
  /** Drops a batch of the finished deliveries that are past keeping, and says whether to call again. */
  prune(): Promise<boolean>;
  /** Deletes a queue with all that is in it. */
  drop(subscriptionId: string): Promise<void>;
}
