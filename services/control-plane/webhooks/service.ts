import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import {
  type DeliverySchema,
  DeliveryState,
  type WebhookService,
} from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Delivery } from "../../store/ports/deliveries.ts";
import { currentCall, type Plane } from "../context.ts";
import { notFound, requireRedis } from "../inputs.ts";
import { badPageToken, checkPageSize } from "../pages.ts";
import { update } from "../write.ts";
import { createSubscription, listSubscriptions } from "./subscriptions.ts";

const STATES: Record<Delivery["state"], DeliveryState> = {
  pending: DeliveryState.PENDING,
  delivered: DeliveryState.DELIVERED,
  failed: DeliveryState.FAILED,
  withheld: DeliveryState.WITHHELD,
};

function toMessage(delivery: Delivery): MessageInitShape<typeof DeliverySchema> {
  const { subscriptionId, name, eventId, eventType, state, attempts, lastError, createTimeMs } = delivery;
  return {
    id: `${subscriptionId}.${name}`,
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
  const { gate, store } = plane;
  const { subscriptions } = gate.state;

  function existing(id: string): string {
    if (subscriptions.get(id) === undefined) throw notFound(`There is no subscription ${quote(id)}.`);
    return id;
  }

  return {
    createSubscription: (request, context) => createSubscription(plane, currentCall(context), request),
    listSubscriptions: (request, context) => listSubscriptions(plane, currentCall(context), request),

    async deleteSubscription({ id }, context) {
      currentCall(context).audit.subscription_id = existing(id);
      await update(plane, subscriptions, id, () => undefined);
      await store.deliveries?.drop(id);
      return {};
    },

    async listDeliveries({ subscriptionId, state, pageSize, pageToken }) {
      if (!(state in DeliveryState)) throw new FieldError("state", `${state} is not a state.`);
      const wanted = (Object.keys(STATES) as Delivery["state"][]).find((name) => STATES[name] === state);
      const deliveries = requireRedis(plane);
      const ids = subscriptionId ? [existing(subscriptionId)] : subscriptions.ids();
      const page = await deliveries.list(ids, wanted, pageToken, checkPageSize(pageSize));
      if (!page) throw badPageToken();
      return { deliveries: page.deliveries.map(toMessage), nextPageToken: page.next };
    },

    async retryDelivery({ id }, context) {
      const [, subscriptionId, name] = /^(whsub_\w+)\.([\w.~[\]-]+)$/.exec(id) ?? [];
      if (!subscriptionId || !name) throw new FieldError("id", "give a delivery's id, as ListDeliveries shows it.");
      currentCall(context).audit.subscription_id = existing(subscriptionId);
      const delivery = await requireRedis(plane).retry(subscriptionId, name);
      if (!delivery) throw notFound(`There is no delivery ${quote(id)}.`);
      return { delivery: toMessage(delivery) };
    },
  };
}
