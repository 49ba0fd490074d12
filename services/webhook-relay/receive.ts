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
import { enqueue, type Tally } from "./enqueue.ts";
import type { Relay } from "./relay.ts";

const NO_ENDPOINT = new Refusal(
  "route_unknown",
  "Events go to POST /webhooks/{tenant}, for a tenant that has webhook secrets.",
);
const NOT_STORED = new Refusal("store_unavailable", "The event could not be stored. Send it again.");

/** While it is parsed, sealed and sent to the store, an event takes several times its size. */
const STORED_AT_ONCE = { small: 32, large: 2, waiting: 16 };
const LARGE_BYTES = 64 * KIB;

/** What is known of a call so far, for its audit line. */
interface Receipt {
  tenant?: string;
  account?: string;
  event_id?: string;
  event_type?: string;
  api_version?: string;
}

/** Takes Stripe's calls. */
export class Receiver {
  readonly #capacity = new Capacity();
  readonly #lines = {
    small: pLimit(STORED_AT_ONCE.small),
    large: pLimit(STORED_AT_ONCE.large),
    waiting: pLimit(STORED_AT_ONCE.waiting),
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
    // Nothing else tells Stripe from a flood until the body is read.
    share.belongTo(address);
    const receipt: Receipt = {};
    let tally: Tally | undefined;
    let refusal: Refusal | undefined;
    let cause: string | undefined;
    try {
      tally = await this.#accept(incoming, share, receipt);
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
      ...receipt,
      queued: tally?.queued,
      repeated: tally?.repeated || undefined,
      other_version: tally?.otherVersion || undefined,
      status,
      reason: refusal?.reason,
      error: cause,
      client_address: address,
    });
    metrics?.webhookEvents.inc({ result: refusal?.reason ?? "accepted" });
  }

  async #accept(incoming: IncomingMessage, share: Share, receipt: Receipt): Promise<Tally> {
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
    receipt.tenant = tenant;
    const problem = signatureProblem(
      String(incoming.headers["stripe-signature"]),
      body,
      secrets.webhookSecrets,
      clock(),
    );
    if (problem) throw malformed(problem);

    const line = this.#lines[body.length > LARGE_BYTES ? "large" : "small"];
    const store = (mayWait: boolean) => (): Promise<Tally | undefined> => this.#store(tenant, body, receipt, mayWait);
    // One that has to wait for Stripe goes to a line of its own, where it holds up no other kind of event.
    return deliveries.durably(
      async () => (await line(store(false))) ?? ((await this.#lines.waiting(store(true))) as Tally),
    );
  }

  async #store(tenant: string, body: Buffer, receipt: Receipt, mayWait: boolean): Promise<Tally | undefined> {
    const event = isUtf8(body) ? parseEvent(body.toString()) : undefined;
    if (!event) throw malformed("The body is not a Stripe event.");
    receipt.account = event.account ?? event.context;
    receipt.event_id = event.id;
    receipt.event_type = event.type;
    receipt.api_version = event.apiVersion || undefined;
    if (event.type === DECISION_EVENT.type)
      this.relay.warn(`warning: the tenant '${tenant}' is sent ${DECISION_IGNORED}`);
    const tally = await enqueue(this.relay, tenant, event, body, mayWait);
    if (tally?.queued) this.onQueued();
    return tally;
  }
}
