import { type Admission, hasEnded, isPaused } from "../core/access/gate.ts";
import { MIB } from "../core/limits.ts";
import { Refusal, unlessRefused } from "../core/refusal.ts";
import { scrub } from "../core/response/scrub.ts";
import { WEBHOOK_OPERATION } from "../core/usage/usage.ts";
import { openEvent, openEventKey } from "../core/webhooks/envelope.ts";
import {
  hidingFor,
  mayRead,
  NOT_ALLOWED,
  needForEvent,
  parseEvent,
  type StripeEvent,
  whyWithheld,
} from "../core/webhooks/event.ts";
import { signEvent } from "../core/webhooks/signature.ts";
import type { Poster } from "../egress/post.ts";
import type { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { ObjectLookup } from "../runtime/stripe/object-lookup.ts";
import { UpstreamFault } from "../runtime/stripe/upstream.ts";
import type { Claim } from "../store/ports/deliveries.ts";
import { objectsForEvent, type Relay } from "./relay.ts";
import { SharedLoads } from "./shared-loads.ts";
import type { Subscriber } from "./subscribers.ts";

/** In bytes as stored. In memory an event takes about half as much again. */
const LOADED_BYTES = { quick: 48 * MIB, slow: 16 * MIB };

export interface Attempt {
  result: "delivered" | "withheld" | "failed" | "paused";
  /** Why it was not delivered. */
  error?: string;
}

/** A decrypted and filtered event, shared by all subscribers that hide the same fields. */
interface PreparedEvent {
  event: StripeEvent;
  body: Buffer;
  /** They share look-ups too. */
  objects: ObjectLookup;
}

/** The subscriber may not have the event. The delivery is not retried. */
class Withheld extends Error {}

/** The credential is paused. The attempt is not counted. */
class Paused extends Error {}

const UNDECRYPTABLE = "the stored event cannot be decrypted";

/** Sends claimed deliveries to their subscribers. */
export class Deliverer {
  readonly #prepared = {
    quick: new SharedLoads<PreparedEvent>(LOADED_BYTES.quick),
    slow: new SharedLoads<PreparedEvent>(LOADED_BYTES.slow),
  };

  constructor(
    private readonly relay: Relay,
    private readonly poster: Poster,
    private readonly usage: UsageRecorder,
  ) {}

  async attempt(claim: Claim): Promise<Attempt> {
    const { gate, audit, metrics } = this.relay;
    const attempt = await this.#send(claim).then((): Attempt => ({ result: "delivered" }), attemptFromError);
    if (attempt.result === "paused") return attempt;
    const subscription = gate.state.subscriptions.get(claim.subscriptionId);
    const known = typeof subscription === "object" ? subscription : undefined;
    audit.write({
      type: "delivery",
      subscription_id: claim.subscriptionId,
      credential_id: known?.credentialId || undefined,
      role: known?.role,
      tenant: known?.tenant,
      event_id: claim.eventId,
      event_type: claim.eventType,
      result: attempt.result,
      error: attempt.error,
    });
    metrics?.webhookAttempts.inc({ result: attempt.result });
    return attempt;
  }

  /** Catches up with the feed first, so that a confirmed revocation or pause always applies. */
  async #admitNow(subscriptionId: string): Promise<[Subscriber, Admission]> {
    const { feed, gate, subscribers, clock } = this.relay;
    await feed.catchUpFully();
    const subscriber = subscribers.get(subscriptionId);
    if (!subscriber) throw new Withheld("the subscription was deleted");
    const admission = gate.admit(subscriber.credential, clock());
    if (isPaused(admission)) throw new Paused();
    if (admission instanceof Refusal && (hasEnded(admission) || admission.status === 403))
      throw new Withheld(admission.message);
    return [subscriber, unlessRefused(admission)];
  }

  async #send(claim: Claim): Promise<void> {
    const [subscriber, admission] = await this.#admitNow(claim.subscriptionId);
    const key = openEventKey(subscriber.queueKey, claim.eventId, claim.sealedKey);
    if (!key) throw new Error(UNDECRYPTABLE);
    const { redact, anonymize, customer } = admission.credential.terms.policy;
    // The name includes the event's key, so only subscribers that can decrypt the event share a prepared copy.
    const name = `${claim.bodyId} ${key.toString("base64")} ${customer !== ""} ${anonymize} ${redact}`;
    return this.#prepared[claim.lane].use(
      name,
      claim.bodyBytes,
      () => this.#prepare(claim, key, admission),
      (prepared) => this.#post(subscriber, admission, prepared),
    );
  }

  async #prepare({ bodyId, eventId }: Claim, key: Buffer, admission: Admission): Promise<PreparedEvent> {
    const { credential, stripeKey } = admission;
    const sealedBody = await this.relay.deliveries.sealedBody(bodyId);
    if (!sealedBody) throw new Error("the stored event is gone");
    const json = openEvent(key, eventId, sealedBody);
    const event = json && parseEvent(json);
    if (!event) throw new Error(UNDECRYPTABLE);
    const body = scrub(json, { stripeKey, isError: false, hiding: hidingFor(credential.terms.policy, event) });
    if (body === undefined) throw new Error("the event cannot be filtered");
    return { event, body: Buffer.from(body), objects: objectsForEvent(this.relay, admission, event) };
  }

  async #post(
    { id, subscription }: Subscriber,
    admission: Admission,
    { event, body, objects }: PreparedEvent,
  ): Promise<void> {
    const { clock } = this.relay;
    if (!(await objects.resolve((known) => mayRead(admission, event, known))))
      throw new Withheld(
        whyWithheld(admission, event) ?? `${NOT_ALLOWED}: is limited to another account, customer or mode`,
      );
    // Check again: the credential may have been revoked while we waited for memory or for a look-up.
    const [, latest] = await this.#admitNow(id);
    const { credential } = latest;
    if (credential !== admission.credential) throw new Error("its role changed during the attempt");
    const why = whyWithheld(latest, event);
    if (why) throw new Withheld(why);
    this.usage.allowed(credential, WEBHOOK_OPERATION, [needForEvent(event)], clock());
    await this.poster.post(subscription, body, signEvent(body, subscription.signingSecret, clock()));
  }
}

function attemptFromError(thrown: unknown): Attempt {
  if (thrown instanceof Paused) return { result: "paused" };
  if (thrown instanceof Withheld) return { result: "withheld", error: thrown.message };
  if (thrown instanceof UpstreamFault)
    return { result: "failed", error: `the look-up at Stripe failed: ${thrown.what}` };
  const { message, code } = thrown as NodeJS.ErrnoException;
  return { result: "failed", error: message || String(code) };
}
