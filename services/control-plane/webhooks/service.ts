import type { ServiceImpl } from "@connectrpc/connect";
import type { WebhookService } from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { currentCall, type Plane } from "../context.ts";
import { update } from "../write.ts";
import { listDeliveries, retryDeliveries, retryDelivery } from "./deliveries.ts";
import { createSubscription, listSubscriptions, requireSubscription } from "./subscriptions.ts";

export function webhookService(plane: Plane): ServiceImpl<typeof WebhookService> {
  return {
    createSubscription: (request, context) => createSubscription(plane, currentCall(context), request),
    listSubscriptions: (request, context) => listSubscriptions(plane, currentCall(context), request),

    async deleteSubscription({ id }, context) {
      currentCall(context).audit.subscription_id = requireSubscription(plane, id);
      await update(plane, plane.gate.state.subscriptions, id, () => undefined);
      await plane.store.deliveries?.drop(id);
      return {};
    },

    listDeliveries: (request) => listDeliveries(plane, request),
    retryDelivery: (request, context) => retryDelivery(plane, currentCall(context), request),
    retryDeliveries: (request, context) => retryDeliveries(plane, currentCall(context), request),
  };
}
