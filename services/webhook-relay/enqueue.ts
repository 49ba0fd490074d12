import { setTimeout as sleep } from "node:timers/promises";
import { type Admission, type Gate, hasEnded } from "../core/access/gate.ts";
import { MAX_WITHHELD_ON_ARRIVAL } from "../core/limits.ts";
import { NOTHING_KNOWN } from "../core/objects/known.ts";
import { Refusal } from "../core/refusal.ts";
import { SECOND_MS } from "../core/time.ts";
import { sealEvent } from "../core/webhooks/envelope.ts";
import { isInScope, type Reader, type StripeEvent, whyWithheld } from "../core/webhooks/event.ts";
import { acceptsVersion } from "../core/webhooks/subscription.ts";
import type { NewRecipient } from "../store/ports/deliveries.ts";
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

interface Candidate {
  subscriber: Subscriber;
  /** A refusal here is temporary, such as a pause. */
  admission: Admission | Refusal;
  reader: Reader;
  whyWithheld: string | undefined;
}

const isAllowed = (candidate: Candidate): boolean => candidate.whyWithheld === undefined;

function readerOnceAdmitted(gate: Gate, subscriber: Subscriber): Reader {
  const credential = gate.inForce(subscriber.credential);
  return { credential, mask: gate.state.narrowings.mask(credential), underOrganisation: true };
}

function toCandidate({ gate, clock }: Relay, subscriber: Subscriber, event: StripeEvent): Candidate {
  const admission = gate.admit(subscriber.credential, clock());
  const reader = admission instanceof Refusal ? readerOnceAdmitted(gate, subscriber) : admission;
  return { subscriber, admission, reader, whyWithheld: whyWithheld(reader, event) };
}

/** Drops the candidates that a look-up rules out. If Stripe does not answer in time, all are kept. */
async function filterByLookUp(relay: Relay, candidates: Candidate[], event: StripeEvent): Promise<Candidate[]> {
  const admission = candidates
    .map((candidate) => candidate.admission)
    .find((each): each is Admission => !(each instanceof Refusal));
  if (!admission) return candidates;
  const objects = objectsForEvent(relay, admission, event);
  const verdicts = await Promise.race([
    Promise.all(candidates.map(({ reader }) => objects.resolve((known) => isInScope(reader, event, known)))).catch(
      () => undefined,
    ),
    sleep(LOOK_UP_WAIT_MS, undefined, { ref: false }),
  ]);
  return candidates.filter((_, index) => verdicts?.[index] !== false);
}

/**
 * Splits the subscribers into those whose event it is and those who need a look-up. Drops the rest, and all but the first
 * few of those who may not read its kind.
 */
function findCandidates(
  relay: Relay,
  subscribers: Subscriber[],
  event: StripeEvent,
): [decided: Candidate[], undecided: Candidate[]] {
  const [decided, undecided]: [Candidate[], Candidate[]] = [[], []];
  let withheldRoom: number = MAX_WITHHELD_ON_ARRIVAL.ofOneEvent;
  for (const subscriber of subscribers) {
    const candidate = toCandidate(relay, subscriber, event);
    if (hasEnded(candidate.admission) || (!isAllowed(candidate) && withheldRoom === 0)) continue;
    const answer = isInScope(candidate.reader, event, NOTHING_KNOWN);
    if (answer === false) continue;
    if (!isAllowed(candidate)) withheldRoom--;
    (answer === true ? decided : undecided).push(candidate);
  }
  // No look-up is made only to list an event as withheld.
  return [decided, undecided.length > MAX_UNDECIDED ? undecided.filter(isAllowed) : undecided];
}

function store({ deliveries }: Relay, event: StripeEvent, body: Buffer, accepting: Candidate[]): Promise<number> {
  const { sealedBody, sealedKeyFor } = sealEvent(event.id, body);
  // Sealed a batch at a time, as the store takes them.
  function* recipients(): Generator<NewRecipient> {
    for (const { subscriber, whyWithheld } of accepting)
      yield { subscriptionId: subscriber.id, sealedKey: sealedKeyFor(subscriber.queueKey), whyWithheld };
  }
  return deliveries.add({ eventId: event.id, eventType: event.type, sealedBody }, recipients());
}

/**
 * Queues the event for each subscription that can be decrypted, and only then fails if one cannot; Stripe's retry adds
 * no duplicates. If only a look-up can tell whether a subscriber may read the event, that is left to the delivery. With
 * many such subscribers it is done here, once: without `mayWait`, it then queues nothing and returns undefined. An event
 * that is a subscriber's own, but of a kind that it may not read, is stored as withheld.
 */
export async function enqueue(
  relay: Relay,
  tenant: string,
  event: StripeEvent,
  body: Buffer,
  mayWait: boolean,
): Promise<EnqueueResult | undefined> {
  const { candidates, problem } = relay.subscribers.candidatesFor(tenant, event);
  const [decided, undecided] = findCandidates(relay, candidates, event);
  const tooManyUndecided = undecided.length > MAX_UNDECIDED;
  if (tooManyUndecided && !mayWait) return undefined;
  const inScope = [...decided, ...(tooManyUndecided ? await filterByLookUp(relay, undecided, event) : undecided)];
  const accepts = ({ subscriber }: Candidate): boolean => acceptsVersion(subscriber.subscription, event);
  const accepting = inScope.filter(accepts);
  const others = inScope.filter((each) => isAllowed(each) && !accepts(each)).map(({ subscriber }) => subscriber.id);
  const queued = accepting.length > 0 ? await store(relay, event, body, accepting) : 0;
  await relay.deliveries.passOver(event.id, event.apiVersion ?? "", others);
  if (problem) throw problem;
  return { queued, repeated: accepting.filter(isAllowed).length - queued, otherVersion: others.length };
}
