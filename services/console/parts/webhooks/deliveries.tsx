// The deliveries in one state, or those of the event that was searched for.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Delivery, DeliveryState, type Subscription } from "../../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { ABOUT_STATE, eventIdIn, noDeliveryOf } from "../../../core/words/webhooks.ts";
import { api } from "../../data/api.ts";
import { usePage } from "../../data/use-page.ts";
import { useRead } from "../../data/use-read.ts";
import { hrefWith, Link, usePlace } from "../../router.tsx";
import { useSession } from "../../session.ts";
import { useShowDialog } from "../confirm.tsx";
import { Card, Tabs, useChoice } from "../layout.tsx";
import { PagedTable } from "../paged-table.tsx";
import { ChoiceFilter, OFFERED, Search } from "../search.tsx";
import type { Column } from "../table.tsx";
import { capitalized, Text, Time } from "../values.tsx";
import { LatestResult, Result } from "./result.tsx";
import { RetryAllDialog, RetryButton } from "./retry.tsx";

const STATES = {
  pending: DeliveryState.PENDING,
  failed: DeliveryState.FAILED,
  withheld: DeliveryState.WITHHELD,
  delivered: DeliveryState.DELIVERED,
};

function StateTabs({ subscriptionId }: { subscriptionId: string }): VNode {
  function useTab(name: keyof typeof STATES): { label: string } {
    const { value } = useRead(api.webhooks.listDeliveries, { subscriptionId, state: STATES[name], pageSize: 1 });
    return { label: `${capitalized(name)} ${value?.totalCount.toLocaleString("en-US") ?? "…"}` };
  }
  const [pending, failed] = [useTab("pending"), useTab("failed")];
  const [withheld, delivered] = [useTab("withheld"), useTab("delivered")];
  return <Tabs parameter="state" tabs={{ pending, failed, withheld, delivered }} />;
}

const EventName = ({ of }: { of: Delivery }): VNode => (
  <>
    <Text of={of.eventType} />
    <p class="muted small">
      <code>
        <Text of={of.eventId} />
      </code>
    </p>
  </>
);

/** `shown` is the current page of subscriptions, which may have some that are too new or too late to be offered. */
export function Deliveries({ shown }: { shown: Subscription[] }): VNode {
  const offered = useRead(api.webhooks.listSubscriptions, OFFERED, { once: true }).value?.subscriptions ?? [];
  const subscriptions = [...offered, ...shown];
  const { subscription: subscriptionId = "", q = "" } = usePlace().query;
  const [eventId, tab] = [eventIdIn(q), useChoice("state", STATES)];
  const filters = { subscriptionId, state: STATES[tab] };
  const page = usePage(api.webhooks.listDeliveries, "deliveries", eventId ? { subscriptionId, eventId } : filters);
  const mayRetry = useSession().may("RetryDelivery");
  const show = useShowDialog();
  const [outcome, tell] = useState<VNode>();
  const receiver = (id: string): string => subscriptions.find((each) => each.id === id)?.url || id;
  const receivers = Object.fromEntries([
    ["", "All"],
    [subscriptionId, subscriptionId || "All"],
    ...subscriptions.map(({ id, url }) => [id, `${url} (${id})`]),
  ]);
  const chosen = subscriptionId ? receiver(subscriptionId) : "all receivers";
  const noMatch = `${subscriptionId && "Only one receiver was searched. "}${noDeliveryOf(eventId)}`;
  const isEmpty = !page.value?.response.totalCount;

  const columns: Column<Delivery>[] = [
    ["Event", (delivery) => <EventName of={delivery} />],
    ["Receiver", (delivery) => <Text of={receiver(delivery.subscriptionId)} />],
    ["Result", (delivery, isGone) => (isGone ? <LatestResult of={delivery} /> : <Result of={delivery} />)],
    ["Attempts", ({ attempts }, isGone) => (isGone ? "–" : String(attempts)), "number"],
    ["Arrived", ({ createTime }) => <Time of={createTime} />, "tight"],
  ];
  if (mayRetry)
    columns.push([
      "Action",
      (each, isGone) => (
        <RetryButton delivery={each} receiver={receiver(each.subscriptionId)} isGone={isGone} tell={tell} />
      ),
      "tight",
    ]);

  return (
    <Card title="Deliveries">
      <Search
        label="Search deliveries"
        placeholder="An event's id or URL"
        hrefFor={({ q = "", subscription }) => hrefWith({ q: eventIdIn(q), subscription, page: "" })}
      >
        <ChoiceFilter label="Receiver" name="subscription" choices={receivers} />
      </Search>
      {eventId ? (
        <p class="muted">
          Showing this event's deliveries in any state.{" "}
          <Link href={hrefWith({ q: "", page: "" })}>Clear the search</Link>.
        </p>
      ) : (
        <>
          <div class="card-top">
            <StateTabs subscriptionId={subscriptionId} />
            {mayRetry && tab !== "delivered" && (
              <button
                type="button"
                class={isEmpty ? "gone" : undefined}
                aria-disabled={isEmpty}
                onClick={() => isEmpty || show(<RetryAllDialog filters={filters} receiver={chosen} tell={tell} />)}
              >
                Retry all
              </button>
            )}
          </div>
          <p class="muted small">{ABOUT_STATE[tab]}</p>
        </>
      )}
      <PagedTable
        page={page}
        empty={eventId ? <Text of={noMatch} /> : "None are listed."}
        rowKey={({ id }) => id}
        columns={columns}
        widthRem={50}
      />
      <div role="status" class="outcome">
        {outcome}
        {outcome && (
          <button type="button" class="plain" onClick={() => tell(undefined)}>
            Dismiss
          </button>
        )}
      </div>
    </Card>
  );
}
