export type DeliveryState = "pending" | "delivered" | "withheld" | "failed";

/** An event is stored once, however many subscriptions get it. */
export interface QueuedEvent {
  eventId: string;
  eventType: string;
  /** Encrypted with a key that only this event uses. */
  sealedBody: string;
}

export interface Recipient {
  subscriptionId: string;
  /** The event's key, encrypted with the subscription's. Empty for release 1, which encrypted the body with that. */
  sealedKey: string;
}

export interface NewRecipient extends Recipient {
  /** Why it may not read the event. The delivery is then stored as withheld, and can be retried later. */
  whyWithheld?: string;
}

export interface DeliveryKey {
  subscriptionId: string;
  /** Unique within its subscription: the event's id, with `~` and its type if another type has had that id. */
  name: string;
}

export interface Delivery extends Recipient, DeliveryKey {
  eventId: string;
  eventType: string;
  state: DeliveryState;
  attempts: number;
  lastError: string;
  createTimeMs: number;
}

/** A delivery, with its place in the queue. */
export interface DeliveryStatus extends Delivery {
  /** If it is pending. */
  progress?: "waiting" | "due" | "sending";
  /** If it is waiting. */
  dueTimeMs?: number;
  /** If it is not pending. */
  endTimeMs?: number;
}

/** What a delivery must still be like, to be retried. */
export type Expected = Partial<Pick<Delivery, "state" | "attempts">>;

export interface Retried {
  /** If not, it was left alone. */
  wasExpected: boolean;
  delivery: DeliveryStatus;
}

/** A subscription is in the slow lane while its last attempt was slow or failed. */
export type Lane = "quick" | "slow";

/** A delivery that is assigned to one relay. It goes to another if that relay stops responding. */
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

/** How many claims a relay can take in a lane, and how many of those may go to subscriptions that are busy already. */
export interface Capacity {
  free: number;
  spare: number;
}

/** Events that came only in another API version than a subscription's, since the last that came in its own. */
export interface PassedOver {
  count: number;
  /** The version of the latest one. */
  apiVersion: string;
}

export interface DeliveryPage {
  deliveries: DeliveryStatus[];
  /** On all pages. */
  total: number;
  /** Empty after the last page. */
  next: string;
}

export interface UndeliveredEvent extends QueuedEvent {
  recipients: Recipient[];
}

/** The webhook queues, one for each subscription. */
export interface Deliveries {
  /** Queues the event for each recipient that does not have it yet. Returns how many are now pending. */
  add(event: QueuedEvent, recipients: Iterable<NewRecipient>): Promise<number>;
  /** Runs `adding`, and fails unless a replica has all that it added. */
  durably<Result>(adding: () => Promise<Result>): Promise<Result>;
  /** Notes that these subscriptions did not get the event, unless they have it already. */
  passOver(eventId: string, apiVersion: string, subscriptionIds: readonly string[]): Promise<void>;
  passedOver(): Promise<Map<string, PassedOver>>;

  /** Stores reports, keeps the relay's other claims alive, and claims what is due. Repeating a report is safe. */
  exchange(relayId: string, reports: readonly Report[], capacities: Record<Lane, Capacity>): Promise<Claim[]>;
  /** Stores the last reports, and gives up all other claims. */
  leave(relayId: string, reports: readonly Report[]): Promise<void>;
  /** Whether any relay has made an exchange in the last ten seconds, and has not left. */
  hasRelay(): Promise<boolean>;
  paused(): Promise<string[]>;
  resume(subscriptionIds: readonly string[]): Promise<void>;
  sealedBody(bodyId: string): Promise<string | undefined>;

  /** Returns undefined unless `from` is empty or the `next` of a page of the same list. */
  list(
    subscriptionIds: readonly string[],
    state: DeliveryState | undefined,
    from: string,
    limit: number,
  ): Promise<DeliveryPage | undefined>;
  ofEvent(subscriptionIds: readonly string[], eventId: string): Promise<DeliveryStatus[]>;
  /** The events that are pending or have failed. Their bodies are read one at a time. */
  undelivered(subscriptionIds: readonly string[]): AsyncIterable<UndeliveredEvent>;
  /** Checks each delivery and makes it due now, in one step. Those that do not exist are left out of the result. */
  retry(keys: readonly DeliveryKey[], expected: Expected): Promise<Retried[]>;
  /** Moves what release 1 queued into today's format. Whatever reads, retries or drops deliveries does so itself. */
  migrate(subscriptionIds: readonly string[]): Promise<void>;
  /** Deletes a batch of old, finished deliveries. Returns whether more remain. */
  prune(): Promise<boolean>;
  /** Deletes a queue with all that is in it. */
  drop(subscriptionId: string): Promise<void>;
}
