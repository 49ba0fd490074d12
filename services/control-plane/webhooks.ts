import { randomBytes } from "node:crypto";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import {
  type DeliverySchema,
  DeliveryState,
  type SubscriptionSchema,
  type WebhookService,
} from "../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { encodeBase62 } from "../core/credential/base62.ts";
import { FieldError } from "../core/field-error.ts";
import { Refusal } from "../core/refusal.ts";
import { quote } from "../core/text.ts";
import { checkEventTypes, type Subscription, subscriptionsOf } from "../core/webhooks/subscription.ts";
import { checkTargetUrl } from "../core/webhooks/target.ts";
import type { Deliveries, Delivery, Shelf } from "../store/deliveries.ts";
import { callOf, type Plane } from "./context.ts";
import { subjectById } from "./credentials/subject.ts";
import { badPageToken, cannotYet, notFound, pageSizeOf, requireSecret } from "./inputs.ts";
import { storeEntries } from "./publish.ts";

const STATES = {
  pending: DeliveryState.PENDING,
  delivered: DeliveryState.DELIVERED,
  failed: DeliveryState.FAILED,
  withheld: DeliveryState.WITHHELD,
};
const PENDING: Shelf[] = ["delayed", "active", "waiting"];
const SHELVES: Record<DeliveryState, Shelf[]> = {
  [DeliveryState.UNSPECIFIED]: ["failed", ...PENDING, "completed"],
  [DeliveryState.PENDING]: PENDING,
  [DeliveryState.FAILED]: ["failed"],
  [DeliveryState.DELIVERED]: ["completed"],
  [DeliveryState.WITHHELD]: ["completed"],
};

const randomText = (bytes: number): string => encodeBase62(randomBytes(bytes));

function subscriptionMessage(
  id: string,
  subscription: Subscription | symbol | undefined,
): MessageInitShape<typeof SubscriptionSchema> {
  if (typeof subscription !== "object") return { id };
  const { credentialId, url, eventTypes, tenant, createTimeMs } = subscription;
  return { id, credentialId, url, eventTypes, tenant, createTime: timestampFromMs(createTimeMs) };
}

function deliveryMessage({
  subscriptionId,
  eventId,
  eventType,
  state,
  attempts,
  lastError,
  createTimeMs,
}: Delivery): MessageInitShape<typeof DeliverySchema> {
  return {
    id: `${subscriptionId}.${eventId}`,
    subscriptionId,
    eventId,
    eventType,
    state: STATES[state],
    attempts,
    lastError,
    createTime: timestampFromMs(createTimeMs),
  };
}

export function webhookService(plane: Plane): ServiceImpl<typeof WebhookService> {
  const { gate, store, clock } = plane;
  const subscriptions = subscriptionsOf(gate);

  function queues(): Promise<Deliveries> {
    if (!store.deliveries) throw cannotYet("Webhooks need Redis. Start with --redis.");
    return store.deliveries();
  }

  function existing(id: string): string {
    if (subscriptions.get(id) === undefined) throw notFound(`There is no subscription ${quote(id)}.`);
    return id;
  }

  return {
    async createSubscription(request, context) {
      const call = callOf(context);
      const url = checkTargetUrl("url", request.url).href;
      const eventTypes = checkEventTypes("event_types", request.eventTypes);
      await queues();
      requireSecret(plane, "a subscription");
      const {
        id: credentialId,
        credential,
        record,
      } = await subjectById(plane, call, request.credentialId, "credential_id");
      if (!credential || !record) throw notFound(`There is no record of ${credentialId}.`);
      const admission = gate.admit(credential, clock());
      if (admission instanceof Refusal) throw cannotYet(admission.message);
      const id = `whsub_${randomText(10)}`;
      const secrets = { signingSecret: `whsec_${randomText(25)}`, queueSecret: randomText(32) };
      const subscription = {
        credentialId,
        tenant: credential.tenant,
        payload: record.payload,
        mode: record.mode,
        url,
        eventTypes,
        createTimeMs: clock(),
        ...secrets,
      };
      await storeEntries(plane, [subscriptions.change(id, subscription, clock())]);
      call.audit.subscription_id = id;
      return { subscription: subscriptionMessage(id, subscription), signingSecret: secrets.signingSecret };
    },

    listSubscriptions({ credentialId }) {
      const all = subscriptions.ids().map((id) => subscriptionMessage(id, subscriptions.get(id)));
      return {
        subscriptions: all
          .filter((each) => !credentialId || each.credentialId === credentialId)
          .sort((a, b) => Number(a.createTime?.seconds ?? 0) - Number(b.createTime?.seconds ?? 0)),
      };
    },

    async deleteSubscription({ id }, context) {
      callOf(context).audit.subscription_id = existing(id);
      await storeEntries(plane, [subscriptions.change(id, undefined, clock())]);
      await (await store.deliveries?.())?.drop(id);
      return {};
    },

    async listDeliveries({ subscriptionId, state, pageSize, pageToken }) {
      if (!(state in SHELVES)) throw new FieldError("state", `${state} is not a state.`);
      const source = await queues();
      const ids = subscriptionId ? [existing(subscriptionId)] : subscriptions.ids().sort();
      const places = ids.flatMap((id) => SHELVES[state].map((shelf) => ({ id, shelf, name: `${id}.${shelf}` })));
      const [, place, position = "0"] = /^(.+)\.(\d{1,9})$/.exec(pageToken) ?? [];
      const first = pageToken ? places.findIndex(({ name }) => name === place) : 0;
      if (first < 0) throw badPageToken();

      const deliveries: MessageInitShape<typeof DeliverySchema>[] = [];
      let room = pageSizeOf(pageSize);
      for (const [index, { id, shelf, name }] of places.slice(first).entries()) {
        const offset = index === 0 ? Number(position) : 0;
        const found = await source.list(id, shelf, offset, room + 1);
        deliveries.push(
          ...found
            .slice(0, room)
            .map(deliveryMessage)
            .filter((each) => !state || each.state === state),
        );
        if (found.length > room) return { deliveries, nextPageToken: `${name}.${offset + room}` };
        room -= found.length;
      }
      return { deliveries };
    },

    async retryDelivery({ id }, context) {
      const [, subscriptionId, eventId] = /^(whsub_\w+)\.([\w-]+)$/.exec(id) ?? [];
      if (!subscriptionId || !eventId) throw new FieldError("id", "give a delivery's id, as ListDeliveries shows it.");
      callOf(context).audit.subscription_id = existing(subscriptionId);
      const delivery = await (await queues()).retry(subscriptionId, eventId);
      if (!delivery) throw notFound(`There is no delivery ${quote(id)}.`);
      return { delivery: deliveryMessage(delivery) };
    },
  };
}
