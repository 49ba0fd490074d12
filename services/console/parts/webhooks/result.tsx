// What has become of a delivery.
import type { VNode } from "preact";
import type { Delivery } from "../../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Message } from "../layout.tsx";
import { Time } from "../values.tsx";

export function Result({ of: { description, nextAttemptTime, endTime } }: { of: Delivery }): VNode {
  return (
    <>
      <Message text={description} />
      <p class="muted small">
        {nextAttemptTime && "Next attempt "}
        <Time of={nextAttemptTime ?? endTime} />
      </p>
    </>
  );
}

/** Follows a delivery into whichever list it goes. */
export function LatestResult({ of: { id, subscriptionId, eventId } }: { of: Delivery }): VNode {
  const { value, error } = useRead(api.webhooks.listDeliveries, { subscriptionId, eventId });
  const latest = value?.deliveries.find((each) => each.id === id);
  return latest ? <Result of={latest} /> : <Message text={error ?? (value ? "It is no longer kept." : "Loading…")} />;
}
