import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { type Delivery, DeliveryState } from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { api } from "../data/api.ts";
import { useAction } from "../data/use-action.ts";
import { usePage } from "../data/use-page.ts";
import { Card, Heading, Notice, Problem, Warnings } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import type { Column } from "../parts/table.tsx";
import { CredentialLink, RoleLink, Text, Time } from "../parts/values.tsx";
import { Link, toHref, usePlace } from "../router.tsx";
import { useSession } from "../session.ts";

const LISTS: [parameter: string, state: DeliveryState, title: string, empty: string][] = [
  [
    "failed",
    DeliveryState.FAILED,
    "Failed deliveries",
    "None. A delivery is listed here after three days of failed attempts.",
  ],
  [
    "pending",
    DeliveryState.PENDING,
    "Still being tried",
    "None. A delivery is listed here until its receiver takes it.",
  ],
  ["withheld", DeliveryState.WITHHELD, "Withheld", "None. An event is withheld when the subscriber may not read it."],
];

interface DeliveriesProps {
  list: (typeof LISTS)[number];
  subscriptionId: string;
  receiverName(subscriptionId: string): ComponentChildren;
  retry?(delivery: Delivery): void;
}

function Deliveries({
  list: [parameter, state, title, empty],
  subscriptionId,
  receiverName,
  retry,
}: DeliveriesProps): VNode {
  const page = usePage(api.webhooks.listDeliveries, "deliveries", { subscriptionId, state }, parameter);
  const columns: Column<Delivery>[] = [
    [
      "Event",
      ({ eventType, eventId }) => (
        <>
          <Text of={eventType} />
          <p class="muted small">
            <code>
              <Text of={eventId} />
            </code>
          </p>
        </>
      ),
    ],
    ["Receiver", (delivery) => receiverName(delivery.subscriptionId)],
    ["Cause", ({ lastError }) => <Text of={lastError} />],
    ["Attempts", ({ attempts }) => String(attempts), "number"],
    ["Arrived", ({ createTime }) => <Time of={createTime} />, "tight"],
  ];
  if (retry)
    columns.push([
      "Action",
      (delivery) => (
        <button type="button" onClick={() => retry(delivery)}>
          Retry
        </button>
      ),
      "tight",
    ]);
  return (
    <Card title={title}>
      <PagedTable page={page} empty={empty} rowKey={({ id }) => id} columns={columns} />
    </Card>
  );
}

export function Webhooks(): VNode {
  const { subscription: chosen = "" } = usePlace().query;
  const mayRetry = useSession().may("RetryDelivery");
  const subscriptions = usePage(api.webhooks.listSubscriptions, "subscriptions", {});
  const [retried, setRetried] = useState<Delivery[]>([]);
  const { error, run } = useAction();
  const retry = (delivery: Delivery): void =>
    run(() => api.webhooks.retryDelivery({ id: delivery.id }).then(() => setRetried([delivery, ...retried])));

  const items = subscriptions.value?.items ?? [];
  const receiverName = (id: string): VNode => (
    <Link href={toHref("webhooks", { subscription: id })}>
      <Text of={items.find((each) => each.id === id)?.url || id} />
    </Link>
  );
  return (
    <>
      <Heading title="Webhooks" about="Stripe's events, passed on to each subscriber as far as it may read them." />
      <Card title="Subscriptions">
        <PagedTable
          page={subscriptions}
          empty={
            <>
              No subscriptions yet. Run <code>stripe-proxy webhook-relay</code>, which needs Redis, and add one with{" "}
              <code>stripe-proxy webhooks create</code>.
            </>
          }
          rowKey={({ id }) => id}
          columns={[
            [
              "Receiver",
              ({ id, warnings }) => (
                <>
                  {receiverName(id)}
                  <p class="muted small">
                    <code>{id}</code>
                  </p>
                  <Warnings texts={warnings} />
                </>
              ),
            ],
            [
              "Sees what this may",
              ({ role, credentialId }) =>
                credentialId ? <CredentialLink id={credentialId} /> : role && <RoleLink id={role} />,
            ],
            [
              "Events",
              ({ eventTypes, apiVersion }) => (
                <>
                  <Text of={eventTypes.map((type) => (type === "*" ? "all" : type)).join(", ")} />
                  <p class="muted small">{apiVersion}</p>
                </>
              ),
            ],
            ["Added", ({ createTime }) => <Time of={createTime} />, "tight"],
          ]}
        />
      </Card>
      {chosen && (
        <p class="muted">
          Showing the deliveries to {receiverName(chosen)}. <Link href={toHref("webhooks")}>Show all</Link>.
        </p>
      )}
      <Problem error={error} />
      {retried[0] && (
        <Notice style="green">
          <Text of={retried[0].eventId} /> is being sent again.
        </Notice>
      )}
      {items.length > 0 &&
        LISTS.map((list) => (
          <Deliveries
            key={list[0]}
            list={list}
            subscriptionId={chosen}
            receiverName={receiverName}
            retry={mayRetry ? retry : undefined}
          />
        ))}
    </>
  );
}
