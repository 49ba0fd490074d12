import { type Admission, hasEnded } from "../core/gate.ts";
import { unlessRefused } from "../core/refusal.ts";
import { hidingOf } from "../core/response/hiding.ts";
import { scrub } from "../core/response/scrub.ts";
import { mayRead, needOf, parseEvent } from "../core/webhooks/event.ts";
import { signEvent } from "../core/webhooks/signature.ts";
import type { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { LookUps } from "../runtime/stripe/look-up.ts";
import { UpstreamFault } from "../runtime/stripe/upstream.ts";
import type { Outcome, QueuedEvent } from "../store/deliveries.ts";
import type { Poster } from "./post.ts";
import type { Relay, Subscriber } from "./relay.ts";

export interface Courier extends Relay {
  lookUps: LookUps;
  poster: Poster;
  usage: UsageRecorder;
}

/** By a feed that was read after this call. Nothing, if the credential has ended. */
async function admitNow({ feed, gate, clock }: Courier, { credential }: Subscriber): Promise<Admission | undefined> {
  await feed.catchUpFully();
  const admission = gate.admit(credential, clock());
  return hasEnded(admission) ? undefined : unlessRefused(admission);
}

async function send(courier: Courier, id: string, { eventId, sealedBody }: QueuedEvent): Promise<Outcome> {
  const subscriber = courier.subscribers.get(id);
  const admission = subscriber && (await admitNow(courier, subscriber));
  if (!subscriber || !admission || !courier.subscribers.get(id)) return "withheld";
  const json = subscriber.queueKeys.open(sealedBody, eventId)?.plaintext;
  const event = json && parseEvent(json);
  if (!event) throw new Error("the stored event cannot be decrypted");

  let lookedUp = false;
  const { account, context } = event;
  const objects = courier.lookUps.objectsFor(
    admission,
    account && !admission.underOrganisation ? { account, context: undefined } : { account: undefined, context },
    {
      onSend() {
        lookedUp = true;
      },
    },
  );
  if (!(await mayRead(admission, event, objects))) return "withheld";
  // A look-up takes time, in which the credential may have ended.
  if (lookedUp && !(await admitNow(courier, subscriber))?.mask.has(needOf(event).bit)) return "withheld";

  const { credential, stripeKey } = admission;
  const body = scrub(json, { stripeKey, isError: false, hiding: hidingOf(credential.terms.policy) });
  if (body === undefined) throw new Error("the event cannot be filtered");
  courier.usage.allowed(credential, "webhook", [needOf(event)], courier.clock());
  await courier.poster.post(subscriber.url, body, signEvent(body, subscriber.signingSecret, courier.clock()));
  return "delivered";
}

/** One attempt at a delivery. It fails by throwing, and is then tried again later. */
export async function attempt(courier: Courier, subscriptionId: string, queued: QueuedEvent): Promise<Outcome> {
  const record = (result: string, error?: string): void => {
    const subscription = courier.subscribers.table.get(subscriptionId);
    const { credentialId, tenant } =
      typeof subscription === "object" ? subscription : { credentialId: undefined, tenant: undefined };
    courier.audit.write({
      type: "delivery",
      subscription_id: subscriptionId,
      credential_id: credentialId,
      tenant,
      event_id: queued.eventId,
      event_type: queued.eventType,
      result,
      error,
    });
    courier.metrics?.webhookAttempts.inc({ result });
  };
  try {
    const outcome = await send(courier, subscriptionId, queued);
    record(outcome);
    return outcome;
  } catch (thrown) {
    const { message, code } = thrown as NodeJS.ErrnoException;
    const error =
      thrown instanceof UpstreamFault ? `the look-up at Stripe failed: ${thrown.what}` : message || String(code);
    record("failed", error);
    throw new Error(error);
  }
}
