import type { VNode } from "preact";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { Card, Heading, Warnings } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import { CredentialLink, RoleLink, Text, Time } from "../parts/values.tsx";
import { Deliveries } from "../parts/webhooks/deliveries.tsx";
import { hrefWith, Link } from "../router.tsx";

export function Webhooks(): VNode {
  const subscriptions = usePage(api.webhooks.listSubscriptions, "subscriptions", {}, "subscriptions");
  const { items = [], response } = subscriptions.value ?? {};
  return (
    <>
      <Heading title="Webhooks" about="Stripe's events, passed on to each subscriber as far as it may read them." />
      <Warnings texts={response?.warnings ?? []} />
      <Card title="Subscriptions">
        <PagedTable
          page={subscriptions}
          empty={
            <>
              No subscriptions yet. Add one with <code>stripe-proxy webhooks create</code>.
            </>
          }
          rowKey={({ id }) => id}
          columns={[
            [
              "Receiver",
              ({ id, url, warnings }) => (
                <>
                  <Link href={hrefWith({ subscription: id, page: "" })}>
                    <Text of={url || id} />
                  </Link>
                  <p class="muted small">
                    <code>{id}</code>
                  </p>
                  <Warnings texts={warnings} />
                </>
              ),
            ],
            [
              "Access of",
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
      {items.length > 0 && <Deliveries shown={items} />}
    </>
  );
}
