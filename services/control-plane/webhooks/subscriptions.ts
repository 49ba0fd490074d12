import { randomBytes } from "node:crypto";
import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type {
  CreateSubscriptionRequest,
  CreateSubscriptionResponseSchema,
  ListSubscriptionsRequest,
  ListSubscriptionsResponseSchema,
  SubscriptionSchema,
} from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { hasEnded, isPaused } from "../../core/access/gate.ts";
import { checkApiVersion } from "../../core/catalog/api-version.ts";
import { DECISION_EVENT } from "../../core/catalog/events.ts";
import type { Mask } from "../../core/catalog/mask.ts";
import { encodeBase62 } from "../../core/credential/base62.ts";
import type { Credential } from "../../core/credential/credential.ts";
import { ID_BYTES } from "../../core/credential/id.ts";
import { encodePayload } from "../../core/credential/payload.ts";
import { keyMode } from "../../core/credential/stripe-key.ts";
import { parseTarget } from "../../core/network/target-url.ts";
import { Refusal } from "../../core/refusal.ts";
import type { Subscription } from "../../core/state/kinds/subscription.ts";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { needForEvent } from "../../core/webhooks/event.ts";
import {
  checkEventTypes,
  DECISION_IGNORED,
  subscriptionCredential,
  typeMatcher,
} from "../../core/webhooks/subscription.ts";
import { eventTypeWarnings } from "../../core/webhooks/warnings.ts";
import { NO_REDIS, NO_RELAY, subscriberPaused } from "../../core/words/webhooks.ts";
import type { PassedOver } from "../../store/ports/deliveries.ts";
import type { Plane, RpcCall } from "../context.ts";
import { subjectById } from "../credentials/subject.ts";
import { failedPrecondition, notFound, requireRedis, requireSecret } from "../inputs.ts";
import { badPageToken, checkPageSize } from "../pages.ts";
import { requireRole } from "../roles/find.ts";
import { keyForPolicy } from "../tenants.ts";
import { update } from "../write.ts";

type Message = MessageInitShape<typeof SubscriptionSchema>;

const randomText = (bytes: number): string => encodeBase62(randomBytes(bytes));

function toMessage(id: string, subscription: Subscription, warnings: string[] = []): Message {
  const { credentialId, role, url, eventTypes, apiVersion, tenant, createTimeMs, createdBy } = subscription;
  return {
    id,
    credentialId,
    role,
    url,
    eventTypes,
    apiVersion,
    tenant,
    createTime: timestampFromMs(createTimeMs),
    createdBy,
    warnings,
  };
}

export function requireSubscription({ gate }: Plane, id: string): string {
  if (gate.state.subscriptions.get(id) === undefined) throw notFound(`There is no subscription ${quote(id)}.`);
  return id;
}

/** Whether it asks for the event by more than `*`, or will get it. */
function expectsDecisions({ eventTypes }: Subscription, mask: Mask): boolean {
  const patterns = mask.has(needForEvent(DECISION_EVENT).bit) ? eventTypes : eventTypes.filter((each) => each !== "*");
  return typeMatcher(patterns).test(DECISION_EVENT.type);
}

/** A role is subscribed through a credential that is never signed, so that it ends and pauses as one does. */
async function findSource(
  plane: Plane,
  call: RpcCall,
  { credentialId, role: roleId }: CreateSubscriptionRequest,
): Promise<Pick<Subscription, "credentialId" | "payload" | "mode">> {
  if (credentialId && roleId) throw new FieldError("credential_id", "give either `credential_id` or `role`.");
  if (!roleId) {
    const { credential, record } = await subjectById(plane, call, credentialId, "credential_id");
    if (!credential || !record) throw notFound(`There is no record of ${credentialId}.`);
    return { credentialId, payload: record.payload, mode: record.mode };
  }
  const { role, policy, stored } = requireRole(plane, call, "role", roleId);
  const payload = encodePayload({
    idBytes: randomBytes(ID_BYTES),
    tenant: role.tenant,
    generation: plane.gate.state.generations.current(role.tenant),
    issueTimeMs: plane.clock(),
    expireTimeMs: Number.POSITIVE_INFINITY,
    ancestors: [],
    policy: create(PolicySchema),
    roleUid: stored.uid,
  });
  return {
    credentialId,
    payload: Buffer.from(payload).toString("base64"),
    mode: keyMode(keyForPolicy(plane, role.tenant, policy)),
  };
}

export async function createSubscription(
  plane: Plane,
  call: RpcCall,
  request: CreateSubscriptionRequest,
): Promise<MessageInitShape<typeof CreateSubscriptionResponseSchema>> {
  const { gate, clock } = plane;
  const target = parseTarget("url", request.url);
  const eventTypes = checkEventTypes("event_types", request.eventTypes);
  const apiVersion = request.apiVersion || undefined;
  if (apiVersion) checkApiVersion("api_version", apiVersion);
  requireRedis(plane);
  requireSecret(plane, "a subscription");
  const source = await findSource(plane, call, request);
  const credential = gate.inForce(subscriptionCredential(gate, source) as Credential);
  const admission = gate.admit(credential, clock());
  if (admission instanceof Refusal && !isPaused(admission)) throw failedPrecondition(admission.message);

  const id = `whsub_${randomText(10)}`;
  const subscription: Subscription = {
    ...source,
    role: credential.role?.name,
    tenant: credential.tenant,
    ...target,
    eventTypes,
    apiVersion,
    createTimeMs: clock(),
    createdBy: call.actor,
    signingSecret: `whsec_${randomText(25)}`,
    queueSecret: randomText(32),
  };
  await update(plane, gate.state.subscriptions, id, () => subscription);
  call.audit.subscription_id = id;
  return {
    subscription: toMessage(id, subscription),
    signingSecret: subscription.signingSecret,
    warnings: [
      ...eventTypeWarnings(eventTypes),
      ...(expectsDecisions(subscription, gate.state.narrowings.mask(credential))
        ? [`its event types include ${DECISION_IGNORED}`]
        : []),
    ],
  };
}

function subscriptionWarnings(
  { gate, clock }: Plane,
  subscription: Subscription,
  passedOver: PassedOver | undefined,
): string[] {
  const credential = subscriptionCredential(gate, subscription);
  const admission = credential && gate.admit(credential, clock());
  if (admission && hasEnded(admission))
    return [
      `It gets no events: ${subscription.credentialId ? "its credential has expired or was revoked" : "its role was deleted, or its tenant's credentials were revoked"}.`,
    ];
  if (admission && isPaused(admission)) return [subscriberPaused("It")];
  if (admission instanceof Refusal) return [admission.message];
  if (!passedOver) return [];
  const { count, apiVersion } = passedOver;
  return [
    `It takes API version ${subscription.apiVersion}, and ${count === 1 ? "its last event" : `its last ${count} events`} came only in another version (${apiVersion || "not given"}). At Stripe, add a webhook endpoint that uses ${subscription.apiVersion}.`,
  ];
}

export async function listSubscriptions(
  plane: Plane,
  { access }: RpcCall,
  { credentialId, pageSize, pageToken }: ListSubscriptionsRequest,
): Promise<MessageInitShape<typeof ListSubscriptionsResponseSchema>> {
  if (!/^(\d{15}\.\w+)?$/.test(pageToken)) throw badPageToken();
  const rows = plane.gate.state.subscriptions
    .rows()
    .map(({ id, value: subscription }) => {
      return { id, subscription, order: `${String(subscription?.createTimeMs ?? 0).padStart(15, "0")}.${id}` };
    })
    .filter(
      ({ subscription, order }) => order > pageToken && (!credentialId || subscription?.credentialId === credentialId),
    )
    .sort((a, b) => (a.order < b.order ? -1 : 1));
  // A caller that gives no page size expects all.
  const page = pageSize ? rows.slice(0, checkPageSize(pageSize)) : rows;
  const { deliveries } = plane.store;
  const [passedOver, hasRelay] = await Promise.all([deliveries?.passedOver(), deliveries?.hasRelay()]);
  // The path or query of a receiver's URL is often its secret.
  const shown = (subscription: Subscription): Subscription =>
    access === "admin" ? subscription : { ...subscription, url: new URL(subscription.url).origin };
  return {
    subscriptions: page.map(({ id, subscription }) =>
      subscription
        ? toMessage(id, shown(subscription), subscriptionWarnings(plane, subscription, passedOver?.get(id)))
        : { id },
    ),
    warnings: hasRelay ? [] : [deliveries ? NO_RELAY : NO_REDIS],
    nextPageToken: page.length < rows.length ? page.at(-1)?.order : "",
  };
}
