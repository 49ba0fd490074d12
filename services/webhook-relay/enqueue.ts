import { setTimeout as sleep } from "node:timers/promises";
import { type Admission, hasEnded } from "../core/access/gate.ts";
import type { Objects } from "../core/objects/object.ts";
import { Refusal } from "../core/refusal.ts";
import { SECOND_MS } from "../core/time.ts";
import { sealEvent } from "../core/webhooks/envelope.ts";
import { mayRead, type StripeEvent } from "../core/webhooks/event.ts";
import { takesVersion } from "../core/webhooks/subscription.ts";
import type { Recipient } from "../store/ports/deliveries.ts";
import { objectsAbout, type Relay } from "./relay.ts";
import type { Subscriber } from "./subscribers.ts";

/** With more subscribers than this in doubt, one look-up now is cheaper than a delivery and a look-up for each. */
const MOST_IN_DOUBT = 10;
const LOOK_UP_WAIT_MS = 3 * SECOND_MS;

/** What became of an event, in numbers of subscriptions. */
export interface Tally {
  queued: number;
  /** They had it already. */
  repeated: number;
  /** They take only another API version. */
  otherVersion: number;
}

interface Reader {
  subscriber: Subscriber;
  /** A refusal that may pass, such as a pause. */
  admission: Admission | Refusal;
}

function mayReadWith(
  { gate }: Relay,
  { subscriber, admission }: Reader,
  event: StripeEvent,
  objects: Objects,
): Promise<boolean> {
  if (!(admission instanceof Refusal)) return mayRead(admission, event, objects);
  const credential = gate.inForce(subscriber.credential);
  return mayRead({ credential, mask: gate.state.narrowings.mask(credential), underOrganisation: true }, event, objects);
}

/** Drops the readers that a look-up rules out. If Stripe does not answer in time, all are kept. */
async function withoutStrangers(relay: Relay, readers: Reader[], event: StripeEvent): Promise<Reader[]> {
  const admission = readers
    .map((reader) => reader.admission)
    .find((each): each is Admission => !(each instanceof Refusal));
  if (!admission) return readers;
  const objects = objectsAbout(relay, admission, event);
  const verdicts = await Promise.race([
    Promise.all(readers.map((reader) => mayReadWith(relay, reader, event, objects))).catch(() => undefined),
    sleep(LOOK_UP_WAIT_MS, undefined, { ref: false }),
  ]);
  return readers.filter((_, index) => verdicts?.[index] !== false);
}

/** Those who may read the event, and those for whom only Stripe can tell. */
async function readersAmong(
  relay: Relay,
  candidates: Subscriber[],
  event: StripeEvent,
): Promise<[sure: Reader[], inDoubt: Reader[]]> {
  const [sure, inDoubt]: [Reader[], Reader[]] = [[], []];
  let lookUps = 0;
  const counting: Objects = { recall: () => undefined, read: async () => void lookUps++ };
  for (const subscriber of candidates) {
    const reader = { subscriber, admission: relay.gate.admit(subscriber.credential, relay.clock()) };
    if (hasEnded(reader.admission)) continue;
    lookUps = 0;
    if (await mayReadWith(relay, reader, event, counting)) sure.push(reader);
    else if (lookUps > 0) inDoubt.push(reader);
  }
  return [sure, inDoubt];
}

function store({ deliveries }: Relay, event: StripeEvent, body: Buffer, takers: Subscriber[]): Promise<number> {
  const { sealedBody, sealedKeyFor } = sealEvent(event.id, body);
  // Sealed a batch at a time, as the store takes them.
  function* recipients(): Generator<Recipient> {
    for (const { id, queueKey } of takers) yield { subscriptionId: id, sealedKey: sealedKeyFor(queueKey) };
  }
  return deliveries.add({ eventId: event.id, eventType: event.type, sealedBody }, recipients());
}

/**
 * Queues the event for each subscription that can be decrypted, and only then fails if one cannot; Stripe's retry adds
 * no duplicates. If only a look-up can tell whether a subscriber may read the event, that is left to the delivery. With
 * many such subscribers it is done here, once: without `mayWait`, nothing is queued and nothing is returned.
 */
export async function enqueue(
  relay: Relay,
  tenant: string,
  event: StripeEvent,
  body: Buffer,
  mayWait: boolean,
): Promise<Tally | undefined> {
  const { candidates, problem } = relay.subscribers.candidatesFor(tenant, event);
  const [sure, inDoubt] = await readersAmong(relay, candidates, event);
  const manyInDoubt = inDoubt.length > MOST_IN_DOUBT;
  if (manyInDoubt && !mayWait) return undefined;
  const readers = [...sure, ...(manyInDoubt ? await withoutStrangers(relay, inDoubt, event) : inDoubt)].map(
    ({ subscriber }) => subscriber,
  );
  const takers = readers.filter(({ subscription }) => takesVersion(subscription, event));
  const others = readers.filter(({ subscription }) => !takesVersion(subscription, event)).map(({ id }) => id);
  const queued = takers.length > 0 ? await store(relay, event, body, takers) : 0;
  await relay.deliveries.passOver(event.id, event.apiVersion ?? "", others);
  if (problem) throw problem;
  return { queued, repeated: takers.length - queued, otherVersion: others.length };
}
