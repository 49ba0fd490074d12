export type DeliveryState = "pending" | "delivered" | "withheld" | "failed";
export type Outcome = "delivered" | "withheld";

export interface QueuedEvent {
  eventId: string;
  eventType: string;
  /** Under the subscription's own key. */
  sealedBody: string;
}

export interface Delivery extends QueuedEvent {
  subscriptionId: string;
  state: DeliveryState;
  attempts: number;
  lastError: string;
  createTimeMs: number;
}

/** The lists that a queue keeps its jobs in. */
export type Shelf = "failed" | "delayed" | "active" | "waiting" | "completed";

/** The webhook queues, one for each subscription. */
export interface Deliveries {
  /** Does nothing if the subscription already has this event. */
  add(subscriptionId: string, event: QueuedEvent): Promise<void>;
  list(subscriptionId: string, shelf: Shelf, offset: number, limit: number): Promise<Delivery[]>;
  /** All that is not yet delivered, in batches. */
  undelivered(subscriptionId: string): AsyncIterable<QueuedEvent[]>;
  /** Makes a delivery due now. Nothing, if there is none. */
  retry(subscriptionId: string, eventId: string): Promise<Delivery | undefined>;
  /** Drops a batch of the finished deliveries that are past keeping. */
  prune(subscriptionId: string): Promise<void>;
  /** Deletes the queue with all that is in it. */
  drop(subscriptionId: string): Promise<void>;
  /** Frees what this process holds for the queue, and leaves the queue as it is. */
  forget(subscriptionId: string): Promise<void>;
  /** Attempts a subscription's deliveries until the returned function is called. An attempt fails by throwing. */
  work(subscriptionId: string, attempt: (event: QueuedEvent) => Promise<Outcome>): () => Promise<void>;
}
