import { isUtf8 } from "node:buffer";
import type { IncomingMessage, ServerResponse } from "node:http";
import { clientAddress } from "../core/addresses.ts";
import { UNREADABLE } from "../core/feed/sealed.ts";
import { hasEnded } from "../core/gate.ts";
import { LIMITS } from "../core/limits.ts";
import { malformed, overLimit, Refusal, unlessRefused } from "../core/refusal.ts";
import { undecryptable } from "../core/tenants.ts";
import { mayRead, parseEvent, type StripeEvent } from "../core/webhooks/event.ts";
import { signatureProblem } from "../core/webhooks/signature.ts";
import { wantsType } from "../core/webhooks/subscription.ts";
import { type Capacity, Share } from "../runtime/capacity.ts";
import { answerJson, collectBody } from "../runtime/listening/body.ts";
import type { Relay, Subscriber } from "./relay.ts";

const NO_ENDPOINT = new Refusal(
  "route_unknown",
  "Events go to POST /webhooks/{tenant}, for a tenant that has webhook secrets.",
);

/** What is known of a call so far, for its audit line. */
interface Receipt {
  tenant?: string;
  event?: StripeEvent;
  queued?: number;
}

/** Where a look-up is needed, or this relay lacks the tenant's key, the event is queued and the attempt decides. */
async function mayWant({ gate, clock }: Relay, subscriber: Subscriber, event: StripeEvent): Promise<boolean> {
  if (!wantsType(subscriber, event.type)) return false;
  const { credential } = subscriber;
  const admission = gate.admit(credential, clock());
  if (hasEnded(admission)) return false;
  let needsLookUp = false;
  const underOrganisation = admission instanceof Refusal || admission.underOrganisation;
  const readable = await mayRead({ credential, mask: gate.feed.maskOf(credential), underOrganisation }, event, {
    recall: () => undefined,
    async read() {
      needsLookUp = true;
      return undefined;
    },
  });
  return readable || needsLookUp;
}

/** Queues for all who can be read, and only then fails for one who cannot: Stripe's retry repeats nothing. */
async function enqueue(relay: Relay, tenant: string, event: StripeEvent, json: string): Promise<number> {
  const outcomes = await Promise.allSettled(
    relay.subscribers.table.ids().map(async (id) => {
      const subscriber = relay.subscribers.get(id);
      if (subscriber?.tenant !== tenant || !(await mayWant(relay, subscriber, event))) return false;
      await relay.deliveries.add(id, {
        eventId: event.id,
        eventType: event.type,
        sealedBody: subscriber.queueKeys.seal(json, event.id),
      });
      return true;
    }),
  );
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return outcomes.filter((outcome) => outcome.status === "fulfilled" && outcome.value).length;
}

async function accept(relay: Relay, incoming: IncomingMessage, share: Share, receipt: Receipt): Promise<void> {
  const tenant = /^\/webhooks\/([\w.-]+)(\?|$)/.exec(incoming.url ?? "")?.[1];
  if (!tenant || incoming.method !== "POST") throw NO_ENDPOINT;
  if (Number(incoming.headers["content-length"]) > LIMITS.eventBytes) throw overLimit(LIMITS.eventBytes);
  unlessRefused(share.enter());
  const body = await collectBody(incoming, share, LIMITS.eventBytes);

  await relay.feed.catchUpFully();
  const secrets = relay.gate.tenants.stored.get(tenant);
  if (secrets === UNREADABLE) throw new Error(undecryptable(tenant));
  if (!secrets?.webhookSecrets.length) throw NO_ENDPOINT;
  receipt.tenant = tenant;
  const problem = signatureProblem(
    String(incoming.headers["stripe-signature"]),
    body,
    secrets.webhookSecrets,
    relay.clock(),
  );
  if (problem) throw malformed(problem);

  const json = body.toString();
  receipt.event = isUtf8(body) ? parseEvent(json) : undefined;
  if (!receipt.event) throw malformed("The body is not a Stripe event.");
  receipt.queued = await enqueue(relay, tenant, receipt.event, json);
}

/** Answers 200 only once the event is stored for every subscriber; after a 503 Stripe sends it again. */
export async function receive(
  relay: Relay,
  capacity: Capacity,
  incoming: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const share = new Share(capacity);
  // Nothing tells Stripe from anyone else until the body is read.
  share.belongTo("senders");
  const receipt: Receipt = {};
  const address = clientAddress(
    incoming.socket.remoteAddress ?? "unknown",
    incoming.headers["x-forwarded-for"]?.toString(),
    relay.trustedProxies,
  );
  let refusal: Refusal | undefined;
  let cause: string | undefined;
  try {
    await accept(relay, incoming, share, receipt);
  } catch (thrown) {
    refusal =
      thrown instanceof Refusal
        ? thrown
        : new Refusal("store_unavailable", "The event could not be stored. Send it again.");
    cause = (thrown as Error | Refusal).message;
  }
  share.release();
  const status = refusal?.status ?? 200;
  const body = refusal ? { error: { code: refusal.reason, message: refusal.message } } : { received: true };
  answerJson(incoming, response, { status, body }, share);
  const { tenant, event, queued } = receipt;
  relay.audit.write({
    type: "webhook",
    tenant,
    account: event?.account ?? event?.context,
    event_id: event?.id,
    event_type: event?.type,
    queued,
    status,
    reason: refusal?.reason,
    error: cause,
    client_address: address,
  });
  relay.metrics?.webhookEvents.inc({ result: refusal?.reason ?? "accepted" });
}
