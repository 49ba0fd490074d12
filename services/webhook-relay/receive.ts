import { isUtf8 } from "node:buffer";
import type { IncomingMessage, ServerResponse } from "node:http";
import pLimit from "p-limit";
import { DECISION_EVENT } from "../core/catalog/events.ts";
import { KIB, LIMITS } from "../core/limits.ts";
import { clientAddress } from "../core/network/addresses.ts";
import { malformed, overLimit, Refusal, unlessRefused } from "../core/refusal.ts";
import { UNREADABLE } from "../core/state/documents.ts";
import { undecryptable } from "../core/state/kinds/tenant.ts";
import { parseEvent } from "../core/webhooks/event.ts";
import { signatureProblem } from "../core/webhooks/signature.ts";
import { DECISION_IGNORED } from "../core/webhooks/subscription.ts";
import { Capacity, Share } from "../runtime/capacity.ts";
import { answerJson, collectBody } from "../runtime/listening/body.ts";
import { type EnqueueResult, enqueue } from "./enqueue.ts";
import type { Relay } from "./relay.ts";

const NO_ENDPOINT = new Refusal(
  "route_unknown",
  "Events go to POST /webhooks/{tenant}, for a tenant that has webhook secrets.",
);
const NOT_STORED = new Refusal("store_unavailable", "The event could not be stored. Send it again.");

/** While it is parsed, sealed and sent to the store, an event takes several times its size. */
const STORE_CONCURRENCY = { small: 32, large: 2, waiting: 16 };
const LARGE_BYTES = 64 * KIB;

/** What is known of a call so far, for its audit line. */
interface AuditFields {
  tenant?: string;
  account?: string;
  event_id?: string;
  event_type?: string;
  api_version?: string;
}

/** Handles Stripe's webhook requests. */
export class Receiver {
  readonly #capacity = new Capacity();
  readonly #queues = {
    small: pLimit(STORE_CONCURRENCY.small),
    large: pLimit(STORE_CONCURRENCY.large),
    waiting: pLimit(STORE_CONCURRENCY.waiting),
  };

  constructor(
    private readonly relay: Relay,
    private readonly onQueued: () => void,
  ) {}

  /** Answers 200 only once the event is safely stored for every subscriber; after a 503 Stripe sends it again. */
  async receive(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { trustedProxies, audit, metrics, warn } = this.relay;
    const peer = incoming.socket.remoteAddress ?? "unknown";
    const address = clientAddress(peer, incoming.headers["x-forwarded-for"]?.toString(), trustedProxies);
    const share = new Share(this.#capacity);
    // Until the signature is checked, the address is all that tells Stripe from a flood.
    share.assignTo(address);
    const auditFields: AuditFields = {};
    let enqueued: EnqueueResult | undefined;
    let refusal: Refusal | undefined;
    let cause: string | undefined;
    try {
      enqueued = await this.#accept(incoming, share, auditFields);
    } catch (thrown) {
      refusal = thrown instanceof Refusal ? thrown : NOT_STORED;
      cause = (thrown as Error | Refusal).message;
      if (refusal === NOT_STORED) warn(`webhook-relay: events are answered with 503: ${cause}`);
    }
    share.release();
    const status = refusal?.status ?? 200;
    const body = refusal ? { error: { code: refusal.reason, message: refusal.message } } : { received: true };
    answerJson(incoming, response, { status, body }, share);
    audit.write({
      type: "webhook",
      ...auditFields,
      queued: enqueued?.queued,
      repeated: enqueued?.repeated || undefined,
      other_version: enqueued?.otherVersion || undefined,
      status,
      reason: refusal?.reason,
      error: cause,
      client_address: address,
    });
    metrics?.webhookEvents.inc({ result: refusal?.reason ?? "accepted" });
  }

  async #accept(incoming: IncomingMessage, share: Share, auditFields: AuditFields): Promise<EnqueueResult> {
    const { feed, gate, deliveries, clock } = this.relay;
    const tenant = /^\/webhooks\/([\w.-]+)\/*(\?|$)/.exec(incoming.url ?? "")?.[1];
    if (!tenant || incoming.method !== "POST") throw NO_ENDPOINT;
    if (Number(incoming.headers["content-length"]) > LIMITS.eventBytes) throw overLimit(LIMITS.eventBytes);
    unlessRefused(share.enter());
    const body = await collectBody(incoming, share, LIMITS.eventBytes);

    await feed.catchUpFully();
    const secrets = gate.state.tenants.get(tenant);
    if (secrets === UNREADABLE) throw new Error(undecryptable(tenant));
    if (!secrets?.webhookSecrets.length) throw NO_ENDPOINT;
    auditFields.tenant = tenant;
    const problem = signatureProblem(
      String(incoming.headers["stripe-signature"]),
      body,
      secrets.webhookSecrets,
      clock(),
    );
    if (problem) throw malformed(problem);

    const queue = this.#queues[body.length > LARGE_BYTES ? "large" : "small"];
    const store = (mayWait: boolean) => (): Promise<EnqueueResult | undefined> =>
      this.#store(tenant, body, auditFields, mayWait);
    // An event that needs a look-up moves to a separate queue, so that it does not delay other events.
    return deliveries.durably(
      async () => (await queue(store(false))) ?? ((await this.#queues.waiting(store(true))) as EnqueueResult),
    );
  }

  async #store(
    tenant: string,
    body: Buffer,
    auditFields: AuditFields,
    mayWait: boolean,
  ): Promise<EnqueueResult | undefined> {
    const event = isUtf8(body) ? parseEvent(body.toString()) : undefined;
    if (!event) throw malformed("The body is not a Stripe event.");
    auditFields.account = event.account ?? event.context;
    auditFields.event_id = event.id;
    auditFields.event_type = event.type;
    auditFields.api_version = event.apiVersion || undefined;
    if (event.type === DECISION_EVENT.type)
      this.relay.warn(`warning: the tenant '${tenant}' is sent ${DECISION_IGNORED}`);
    const enqueued = await enqueue(this.relay, tenant, event, body, mayWait);
    if (enqueued?.queued) this.onQueued();
    return enqueued;
  }
}
