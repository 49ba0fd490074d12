import http from "node:http";
import Stripe from "stripe";
import { expect } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { send, serve } from "./http.ts";
import { objectFor } from "./stripe.ts";
import { startSystem } from "./system.ts";

export const ENDPOINT_SECRET = "whsec_fromStripe";

let events = 0;

export const eventOf = (type, object, more = {}) => ({
  id: `evt_${++events}`,
  object: "event",
  type,
  livemode: false,
  data: { object },
  ...more,
});

export const charge = (more) => eventOf("charge.succeeded", objectFor("ch_mine"), more);
export const thin = (type, related, more = {}) => ({
  ...eventOf(type),
  object: "v2.core.event",
  data: undefined,
  related_object: related,
  ...more,
});

export async function startRelaySystem(options = {}) {
  const system = await startSystem(options);
  await system.tenants.putTenant({ id: "default", webhookSecrets: ["whsec_older", ENDPOINT_SECRET] });
  const relay = await system.startRelay();
  const deliveries = async (filters = {}) => (await system.webhooks.listDeliveries(filters)).deliveries;
  const settled = () =>
    until("all deliveries to end", async () => (await deliveries({ state: DeliveryState.PENDING })).length === 0);
  async function relayAll(events) {
    for (const event of events) expect((await postEvent(relay.url, event)).status).toBe(200);
    await settled();
  }
  return { ...system, relay, deliveries, settled, relayAll };
}

export const idsOf = (events) => events.map(({ id }) => id).sort();

/** Posts an event as Stripe does, signed by the real SDK. */
export function postEvent(
  relayUrl,
  event,
  { tenant = "default", secret = ENDPOINT_SECRET, timestamp = undefined } = {},
) {
  const payload = typeof event === "string" ? event : JSON.stringify(event, null, 2);
  return send(
    relayUrl,
    undefined,
    `POST /webhooks/${tenant}`,
    { "stripe-signature": Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }) },
    payload,
  );
}

/** A receiver that verifies with the real SDK, subscribed under a new credential, or for a role. */
export async function subscribe(
  { sign, webhooks },
  policy,
  { eventTypes = [], apiVersion = "", user = "", role = "", ...more } = {},
) {
  const receiver = {
    events: [],
    attempts: 0,
    answer: (response) => response.end(),
    credential: role ? undefined : await sign(policy, more),
  };
  const url = await serve(
    http.createServer(async (request, response) => {
      const body = Buffer.concat(await request.toArray().catch(() => []));
      receiver.attempts++;
      response.on("finish", () => {
        const verify = JSON.parse(body).object === "event" ? "constructEvent" : "parseEventNotification";
        const stripe = new Stripe("sk_test_unused");
        if (response.statusCode === 200)
          receiver.events.push(
            (verify in stripe ? stripe : stripe.webhooks)[verify](
              body,
              request.headers["stripe-signature"],
              signingSecret,
            ),
          );
      });
      if (body.length > 0) receiver.answer(response);
    }),
  );
  const { subscription, signingSecret, warnings } = await webhooks.createSubscription({
    credentialId: receiver.credential?.id,
    role,
    url: url.replace("//", `//${user}`),
    eventTypes,
    apiVersion,
  });
  return Object.assign(receiver, { id: subscription.id, signingSecret, warnings });
}
