import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import {
  type DeliverySchema,
  DeliveryState,
  type ListDeliveriesRequest,
  type ListDeliveriesResponseSchema,
  type RetryDeliveriesRequest,
  type RetryDeliveriesResponseSchema,
  type RetryDeliveryRequest,
  type RetryDeliveryResponseSchema,
} from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { isPaused } from "../../core/access/gate.ts";
import { LIMITS } from "../../core/limits.ts";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { subscriptionCredential } from "../../core/webhooks/subscription.ts";
import {
  changedInWords,
  deliveryInWords,
  NO_RELAY,
  retriedInWords,
  subscriberPaused,
} from "../../core/words/webhooks.ts";
import type { Delivery, DeliveryKey, DeliveryPage, DeliveryStatus } from "../../store/ports/deliveries.ts";
import type { Plane, RpcCall } from "../context.ts";
import { checkState, failedPrecondition, notFound, requireRedis } from "../inputs.ts";
import { badPageToken, checkPageSize } from "../pages.ts";
import { requireSubscription } from "./subscriptions.ts";

const STATES: Record<Delivery["state"], DeliveryState> = {
  pending: DeliveryState.PENDING,
  delivered: DeliveryState.DELIVERED,
  failed: DeliveryState.FAILED,
  withheld: DeliveryState.WITHHELD,
};

function parseState(field: string, state: DeliveryState): Delivery["state"] | undefined {
  checkState(field, state, DeliveryState);
  return (Object.keys(STATES) as Delivery["state"][]).find((name) => STATES[name] === state);
}

function parseDeliveryId(field: string, id: string): DeliveryKey {
  const [, subscriptionId, name] = /^(whsub_\w+)\.([\w.~[\]-]+)$/.exec(id) ?? [];
  if (!subscriptionId || !name)
    throw new FieldError(field, `${quote(id)} is not a delivery's id, such as whsub_….evt_….`);
  return { subscriptionId, name };
}

function isSubscriberPaused({ gate, clock }: Plane, subscriptionId: string): boolean {
  const subscription = gate.state.subscriptions.get(subscriptionId);
  const credential = typeof subscription === "object" ? subscriptionCredential(gate, subscription) : undefined;
  return credential !== undefined && isPaused(gate.admit(credential, clock()));
}

/** The deliveries as the API shows them, and what keeps them from being sent. */
function present(
  plane: Plane,
  deliveries: readonly DeliveryStatus[],
  hasRelay: boolean,
): { messages: MessageInitShape<typeof DeliverySchema>[]; warnings: string[] } {
  const subscriptionIds = new Set(deliveries.map(({ subscriptionId }) => subscriptionId));
  const paused = [...subscriptionIds].filter((id) => isSubscriberPaused(plane, id));
  const messages = deliveries.map((delivery) => {
    const { subscriptionId, name, eventId, eventType, state, attempts, lastError, dueTimeMs, endTimeMs } = delivery;
    const obstacles = { hasNoRelay: !hasRelay, isPaused: paused.includes(subscriptionId) };
    return {
      id: `${subscriptionId}.${name}`,
      subscriptionId,
      eventId,
      eventType,
      state: STATES[state],
      attempts,
      lastError,
      description: deliveryInWords(delivery, obstacles),
      createTime: timestampFromMs(delivery.createTimeMs),
      nextAttemptTime: dueTimeMs && hasRelay && !obstacles.isPaused ? timestampFromMs(dueTimeMs) : undefined,
      endTime: endTimeMs ? timestampFromMs(endTimeMs) : undefined,
    };
  });
  return { messages, warnings: [...(hasRelay ? [] : [NO_RELAY]), ...paused.map(subscriberPaused)] };
}

async function findPage(plane: Plane, request: ListDeliveriesRequest): Promise<DeliveryPage | undefined> {
  const { subscriptionId, eventId, pageToken } = request;
  const state = parseState("state", request.state);
  const store = requireRedis(plane);
  const subscriptionIds = subscriptionId
    ? [requireSubscription(plane, subscriptionId)]
    : plane.gate.state.subscriptions.ids();
  const size = checkPageSize(request.pageSize);
  if (!eventId) return store.list(subscriptionIds, state, pageToken, size);

  if (!/^\d{0,9}$/.test(pageToken)) return undefined;
  const found = await store.ofEvent(subscriptionIds.toSorted(), eventId);
  const matching = found.filter((each) => !state || each.state === state);
  const [first, end] = [Number(pageToken), Number(pageToken) + size];
  return {
    deliveries: matching.slice(first, end),
    next: end < matching.length ? `${end}` : "",
    total: matching.length,
  };
}

export async function listDeliveries(
  plane: Plane,
  request: ListDeliveriesRequest,
): Promise<MessageInitShape<typeof ListDeliveriesResponseSchema>> {
  const page = await findPage(plane, request);
  if (!page) throw badPageToken();
  const { messages } = present(plane, page.deliveries, await requireRedis(plane).hasRelay());
  return { deliveries: messages, nextPageToken: page.next, totalCount: page.total };
}

export async function retryDelivery(
  plane: Plane,
  call: RpcCall,
  { id, expectedState, expectedAttempts }: RetryDeliveryRequest,
): Promise<MessageInitShape<typeof RetryDeliveryResponseSchema>> {
  const key = parseDeliveryId("id", id);
  const state = parseState("expected_state", expectedState);
  call.audit.subscription_id = requireSubscription(plane, key.subscriptionId);
  const store = requireRedis(plane);
  // Asked first, so that nothing can fail once the delivery is queued.
  const hasRelay = await store.hasRelay();
  const [retried] = await store.retry([key], { state, attempts: expectedAttempts });
  if (!retried) throw notFound(`There is no delivery ${quote(id)}.`);
  const { delivery, wasExpected } = retried;
  if (!wasExpected) throw failedPrecondition(changedInWords(delivery.eventId, delivery, state === "delivered"));
  call.audit.reason = `Queued ${delivery.eventId}${state === "delivered" ? ", which had been delivered" : ""}.`;
  const { messages, warnings } = present(plane, [delivery], hasRelay);
  return { delivery: messages[0], warnings };
}

export async function retryDeliveries(
  plane: Plane,
  call: RpcCall,
  { ids, expectedState }: RetryDeliveriesRequest,
): Promise<MessageInitShape<typeof RetryDeliveriesResponseSchema>> {
  if (ids.length === 0 || ids.length > LIMITS.deliveryIdsPerCall)
    throw new FieldError("ids", `give from 1 to ${LIMITS.deliveryIdsPerCall} ids at a time.`);
  const keys = [...new Set(ids)].map((id) => parseDeliveryId("ids", id));
  const state = parseState("expected_state", expectedState);
  if (!state || state === "delivered")
    throw new FieldError("expected_state", "give pending, failed or withheld. Delivered events are resent one by one.");
  const store = requireRedis(plane);
  const [first, ...others] = new Set(keys.map(({ subscriptionId }) => subscriptionId));
  if (others.length === 0 && plane.gate.state.subscriptions.get(first as string)) call.audit.subscription_id = first;
  const hasRelay = await store.hasRelay();
  const queued = (await store.retry(keys, { state })).flatMap((each) => (each.wasExpected ? [each.delivery] : []));
  const [queuedCount, skippedCount] = [queued.length, keys.length - queued.length];
  call.audit.reason = retriedInWords(queuedCount, skippedCount);
  return { queuedCount, skippedCount, warnings: present(plane, queued, hasRelay).warnings };
}
