import { setTimeout as sleep } from "node:timers/promises";
import { type Admission, hasEnded } from "../core/access/gate.ts";
import { type KnownObjects, NOTHING_KNOWN, type Unknown } from "../core/objects/known.ts";
import { Refusal } from "../core/refusal.ts";
import { SECOND_MS } from "../core/time.ts";
import { sealEvent } from "../core/webhooks/envelope.ts";
import { mayRead, type StripeEvent } from "../core/webhooks/event.ts";
import { acceptsVersion } from "../core/webhooks/subscription.ts";
import type { Recipient } from "../store/ports/deliveries.ts";
import { objectsForEvent, type Relay } from "./relay.ts";
import type { Subscriber } from "./subscribers.ts";

/** If more subscribers than this need a look-up, one look-up now is cheaper than queueing a delivery for each. */
const MAX_UNDECIDED = 10;
const LOOK_UP_WAIT_MS = 3 * SECOND_MS;

/** Counts of subscriptions, for one event. */
export interface EnqueueResult {
  queued: number;
  /** The event was already queued for them. */
  repeated: number;
  /** They accept only another API version. */
  otherVersion: number;
}

interface Reader {
  subscriber: Subscriber;
  /** A refusal here is temporary, such as a pause. */
  admission: Admission | Refusal;
}

function mayReadWith(
  { gate }: Relay,
  { subscriber, admission }: Reader,
  event: StripeEvent,
  known: KnownObjects,
): boolean | Unknown {
  if (!(admission instanceof Refusal)) return mayRead(admission, event, known);
  const credential = gate.inForce(subscriber.credential);
  return mayRead({ credential, mask: gate.state.narrowings.mask(credential), underOrganisation: true }, event, known);
}

/** Drops the readers that a look-up rules out. If Stripe does not answer in time, all are kept. */
async function filterByLookUp(relay: Relay, readers: Reader[], event: StripeEvent): Promise<Reader[]> {
  const admission = readers
    .map((reader) => reader.admission)
    .find((each): each is Admission => !(each instanceof Refusal));
  if (!admission) return readers;
  const objects = objectsForEvent(relay, admission, event);
  const verdicts = await Promise.race([
    Promise.all(readers.map((reader) => objects.resolve((known) => mayReadWith(relay, reader, event, known)))).catch(
      () => undefined,
    ),
    sleep(LOOK_UP_WAIT_MS, undefined, { ref: false }),
  ]);
  return readers.filter((_, index) => verdicts?.[index] !== false);
}

/** Splits the candidates into those who may read the event and those who need a look-up. Drops the rest. */
function findReaders(
  relay: Relay,
  candidates: Subscriber[],
  event: StripeEvent,
): [allowed: Reader[], undecided: Reader[]] {
  const [allowed, undecided]: [Reader[], Reader[]] = [[], []];
  for (const subscriber of candidates) {
    const reader = { subscriber, admission: relay.gate.admit(subscriber.credential, relay.clock()) };
    if (hasEnded(reader.admission)) continue;
    const answer = mayReadWith(relay, reader, event, NOTHING_KNOWN);
    if (answer === true) allowed.push(reader);
    else if (answer !== false) undecided.push(reader);
  }
  return [allowed, undecided];
}

function store({ deliveries }: Relay, event: StripeEvent, body: Buffer, accepting: Subscriber[]): Promise<number> {
  const { sealedBody, sealedKeyFor } = sealEvent(event.id, body);
  // Sealed a batch at a time, as the store takes them.
  function* recipients(): Generator<Recipient> {
    for (const { id, queueKey } of accepting) yield { subscriptionId: id, sealedKey: sealedKeyFor(queueKey) };
  }
  return deliveries.add({ eventId: event.id, eventType: event.type, sealedBody }, recipients());
}

/**
 * Queues the event for each subscription that can be decrypted, and only then fails if one cannot; Stripe's retry adds
 * no duplicates. If only a look-up can tell whether a subscriber may read the event, that is left to the delivery. With
 * many such subscribers it is done here, once: without `mayWait`, it then queues nothing and returns undefined.
 */
export async function enqueue(
  relay: Relay,
  tenant: string,
  event: StripeEvent,
  body: Buffer,
  mayWait: boolean,
): Promise<EnqueueResult | undefined> {
  const { candidates, problem } = relay.subscribers.candidatesFor(tenant, event);
  const [allowed, undecided] = findReaders(relay, candidates, event);
  const tooManyUndecided = undecided.length > MAX_UNDECIDED;
  if (tooManyUndecided && !mayWait) return undefined;
  const readers = [...allowed, ...(tooManyUndecided ? await filterByLookUp(relay, undecided, event) : undecided)].map(
    ({ subscriber }) => subscriber,
  );
  const accepting = readers.filter(({ subscription }) => acceptsVersion(subscription, event));
  const others = readers.filter(({ subscription }) => !acceptsVersion(subscription, event)).map(({ id }) => id);
  const queued = accepting.length > 0 ? await store(relay, event, body, accepting) : 0;
  await relay.deliveries.passOver(event.id, event.apiVersion ?? "", others);
  if (problem) throw problem;
  return { queued, repeated: accepting.length - queued, otherVersion: others.length };
}
