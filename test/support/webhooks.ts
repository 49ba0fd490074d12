import http from "node:http";
import Stripe from "stripe";
import { send, serve } from "./http.ts";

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

/** A receiver that verifies with the real SDK, subscribed under a new credential. */
export async function subscribe({ sign, webhooks }, policy, eventTypes = [], more = {}) {
  const receiver = {
    events: [],
    attempts: 0,
    answer: (response) => response.end(),
    credential: await sign(policy, more),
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
  const { subscription, signingSecret } = await webhooks.createSubscription({
    credentialId: receiver.credential.id,
    url,
    eventTypes,
  });
  return Object.assign(receiver, { id: subscription.id, signingSecret });
}
