import { randomBytes } from "node:crypto";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type {
  CreateSubscriptionRequest,
  CreateSubscriptionResponseSchema,
  ListSubscriptionsRequest,
  ListSubscriptionsResponseSchema,
  SubscriptionSchema,
} from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { checkApiVersion } from "../../core/api-version.ts";
import { DECISION_EVENT } from "../../core/catalog/events.ts";
import { encodeBase62 } from "../../core/credential/base62.ts";
import type { SealedTable } from "../../core/feed/sealed.ts";
import { type Admission, hasEnded } from "../../core/gate.ts";
import { Refusal } from "../../core/refusal.ts";
import { needOf } from "../../core/webhooks/event.ts";
import {
  checkEventTypes,
  credentialOf,
  DECISION_IGNORED,
  type Subscription,
  typeMatcher,
} from "../../core/webhooks/subscription.ts";
import { parseTarget } from "../../core/webhooks/target.ts";
import type { PassedOver } from "../../store/deliveries.ts";
import type { Call, Plane } from "../context.ts";
import { subjectById } from "../credentials/subject.ts";
import { badPageToken, cannotYet, notFound, pageSizeOf, requireRedis, requireSecret } from "../inputs.ts";
import { storeEntries } from "../publish.ts";

type Table = SealedTable<Subscription>;
type Message = MessageInitShape<typeof SubscriptionSchema>;

const randomText = (bytes: number): string => encodeBase62(randomBytes(bytes));

function messageOf(id: string, subscription: Subscription, warnings: string[] = []): Message {
  const { credentialId, url, eventTypes, apiVersion, tenant, createTimeMs } = subscription;
  return { id, credentialId, url, eventTypes, apiVersion, tenant, createTime: timestampFromMs(createTimeMs), warnings };
}

/** Whether it asks for the event by more than `*`, or will get it. */
function expectsDecisions({ eventTypes }: Subscription, { mask }: Admission): boolean {
  const patterns = mask.has(needOf(DECISION_EVENT).bit) ? eventTypes : eventTypes.filter((each) => each !== "*");
  return typeMatcher(patterns).test(DECISION_EVENT.type);
}

export async function createSubscription(
  plane: Plane,
  table: Table,
  call: Call,
  request: CreateSubscriptionRequest,
): Promise<MessageInitShape<typeof CreateSubscriptionResponseSchema>> {
  const { gate, clock } = plane;
  const target = parseTarget("url", request.url);
  const eventTypes = checkEventTypes("event_types", request.eventTypes);
  const apiVersion = request.apiVersion || undefined;
  if (apiVersion) checkApiVersion("api_version", apiVersion);
  requireRedis(plane);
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
  const subscription: Subscription = {
    credentialId,
    tenant: credential.tenant,
    payload: record.payload,
    mode: record.mode,
    ...target,
    eventTypes,
    apiVersion,
    createTimeMs: clock(),
    signingSecret: `whsec_${randomText(25)}`,
    queueSecret: randomText(32),
  };
  await storeEntries(plane, [table.change(id, subscription, clock())]);
  call.audit.subscription_id = id;
  return {
    subscription: messageOf(id, subscription),
    signingSecret: subscription.signingSecret,
    warnings: expectsDecisions(subscription, admission) ? [`its event types include ${DECISION_IGNORED}`] : [],
  };
}

function warningsOf({ gate, clock }: Plane, subscription: Subscription, passedOver: PassedOver | undefined): string[] {
  const credential = credentialOf(gate, subscription);
  const admission = credential && gate.admit(credential, clock());
  if (admission && hasEnded(admission)) return [`It gets no events. ${(admission as Refusal).message}`];
  if (!passedOver) return [];
  const { count, apiVersion } = passedOver;
  return [
    `It takes API version ${subscription.apiVersion}, and ${count === 1 ? "its last event" : `its last ${count} events`} came only in another (${apiVersion || "not given"}). Add an endpoint with its version at Stripe.`,
  ];
}

export async function listSubscriptions(
  plane: Plane,
  table: Table,
  { credentialId, pageSize, pageToken }: ListSubscriptionsRequest,
): Promise<MessageInitShape<typeof ListSubscriptionsResponseSchema>> {
  if (!/^(\d{15}\.\w+)?$/.test(pageToken)) throw badPageToken();
  const rows = table
    .ids()
    .map((id) => {
      const stored = table.get(id);
      const subscription = typeof stored === "object" ? stored : undefined;
      return { id, subscription, order: `${String(subscription?.createTimeMs ?? 0).padStart(15, "0")}.${id}` };
    })
    .filter(
      ({ subscription, order }) => order > pageToken && (!credentialId || subscription?.credentialId === credentialId),
    )
    .sort((a, b) => (a.order < b.order ? -1 : 1));
  // Release 1 has no pages here, so its callers must get all.
  const page = pageSize ? rows.slice(0, pageSizeOf(pageSize)) : rows;
  const passedOver = await plane.store.deliveries?.passedOver();
  return {
    subscriptions: page.map(({ id, subscription }) =>
      subscription ? messageOf(id, subscription, warningsOf(plane, subscription, passedOver?.get(id))) : { id },
    ),
    nextPageToken: page.length < rows.length ? page.at(-1)?.order : "",
  };
}
