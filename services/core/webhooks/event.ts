import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Admission } from "../access/gate.ts";
import { ACCOUNT_OBJECTS, hasAccountInPath } from "../catalog/accounts.ts";
import { withoutBetas } from "../catalog/api-version.ts";
import { findEventResource } from "../catalog/events.ts";
import { grantNamed } from "../catalog/grants.ts";
import { findReader } from "../catalog/operations.ts";
import { SHARED_OBJECTS } from "../catalog/owners.ts";
import { findRoute } from "../catalog/routes.ts";
import type { KnownObjects, Unknown } from "../objects/known.ts";
import { isObject, parseJson, type StripeObject } from "../objects/object.ts";
import { provesAll } from "../ownership/ownership.ts";
import { holdsForeign, namedCustomer, proofsBehind, proofToRead } from "../ownership/proofs.ts";
import { type Need, needFor } from "../policy/needs.ts";
import { admitsInvolved, namesPlatform } from "../policy/restrictions/accounts.ts";
import { showsFile } from "../policy/restrictions/file-purposes.ts";
import { alwaysStops } from "../policy/rules/scope.ts";
import { compileHiding, type Hiding } from "../response/hiding.ts";

/** A snapshot event, which carries its object, or a thin one, which only names it. */
export interface StripeEvent {
  id: string;
  type: string;
  livemode: boolean;
  account: string | undefined;
  context: string | undefined;
  /** Absent for a thin event, which is the same in all versions. Empty if a snapshot event does not say. */
  apiVersion: string | undefined;
  /** The kind of object, and its id. Empty if the event names none. */
  object: string;
  objectId: string;
  /** For a thin event, the path from which to fetch its object. */
  objectUrl: string;
  /** The event's object. If it was just detached from a customer, that customer is filled in. */
  snapshot: StripeObject | undefined;
  /** The object belonged to another customer before this event. */
  customerChanged: boolean;
}

const NO_SNAPSHOT = { snapshot: undefined, customerChanged: false };

const text = (value: unknown): string | undefined => (typeof value === "string" && value !== "" ? value : undefined);
const isAccountText = (value: unknown): boolean =>
  value === undefined || value === null || (typeof value === "string" && /^[\w/-]*$/.test(value));

/** A detached payment method, for one, names its customer only among the previous attributes. */
function readSnapshot({
  object: now,
  previous_attributes: before,
}: StripeObject): Pick<StripeEvent, "snapshot" | "customerChanged"> {
  if (!isObject(now)) return NO_SNAPSHOT;
  const object = String(now.object);
  const former = object !== "customer" && isObject(before) ? namedCustomer(object, before) : undefined;
  if (former === undefined) return { snapshot: now, customerChanged: false };
  const current = namedCustomer(object, now);
  return current === undefined
    ? { snapshot: { ...now, customer: former }, customerChanged: false }
    : { snapshot: now, customerChanged: current !== former };
}

/** Returns undefined if the text is not an event. */
export function parseEvent(json: string): StripeEvent | undefined {
  const event = parseJson(json);
  if (!isObject(event)) return undefined;
  const { id, type, livemode, context, data, related_object: related } = event;
  // Before API version 2017-05-25, the connected account is in `user_id`.
  const account = event.account || event.user_id;
  const { snapshot, customerChanged } = event.object === "event" && isObject(data) ? readSnapshot(data) : NO_SNAPSHOT;
  // The Dashboard's test events have ids such as `charge.expired_00000000000000`.
  const named = /^[a-z][\w.-]{0,254}$/i.test(text(id) ?? "") && /^[\w.[\]-]{1,255}$/.test(text(type) ?? "");
  if (!named || (!snapshot && event.object !== "v2.core.event") || !isAccountText(account) || !isAccountText(context))
    return undefined;
  const about = snapshot ?? (isObject(related) ? { object: related.type, id: related.id } : {});
  return {
    id: id as string,
    type: type as string,
    livemode: livemode === true,
    account: text(account),
    context: text(context),
    apiVersion: snapshot && withoutBetas(text(event.api_version) ?? ""),
    object: text(about.object) ?? "",
    objectId: text(about.id) ?? "",
    objectUrl: (isObject(related) && text(related.url)) || "",
    snapshot,
    customerChanged,
  };
}

export const needForEvent = ({ object, type }: Pick<StripeEvent, "object" | "type">): Need =>
  needFor(`${findEventResource(object, type) ?? "*"}:read`);

/** The connected account that a thin event is about. For a part of an unnamed account, it is an id that no list has. */
export function subjectAccounts({ object, objectId, objectUrl, snapshot }: StripeEvent): readonly string[] {
  if (snapshot) return [];
  const route = findRoute("GET", (objectUrl.split("?")[0] as string).split("/").slice(1));
  if (route && hasAccountInPath(route.operation)) return route.ids.slice(0, 1);
  return ACCOUNT_OBJECTS.has(object) ? [objectId] : [];
}

/** If the object's customer changed, its previous attributes are the former customer's data, so they are hidden. */
export const hidingFor = (policy: Policy, { customerChanged }: StripeEvent): Hiding | undefined =>
  compileHiding(
    customerChanged && policy.customer ? { ...policy, redact: [...policy.redact, "previous_attributes"] } : policy,
  );

/** The only customer whose credentials may read the event, or undefined if the event does not say. */
export function eventCustomer({ object, objectId, snapshot }: StripeEvent): unknown {
  if (SHARED_OBJECTS.has(object)) return undefined;
  return snapshot ? namedCustomer(object, snapshot) : object === "customer" ? objectId : undefined;
}

export type Reader = Pick<Admission, "credential" | "mask" | "underOrganisation">;

export const NOT_ALLOWED = "the credential may not read it";

/** Why the credential may not read this kind of event, whoever's it is. `causeInWords` reads the text. */
export function whyWithheld({ credential, mask }: Reader, event: StripeEvent): string | undefined {
  const { policy } = credential.terms;
  const { bit, grant } = needForEvent(event);
  if (!mask.has(bit)) return `${NOT_ALLOWED}: lacks the grant ${grant.name}`;
  if (policy.rules.some((rule) => alwaysStops(rule, grantNamed(findReader(event.object)?.name ?? grant.name))))
    return `${NOT_ALLOWED}: has a rule that stops it from reading such objects`;
  if (!showsFile(policy, event.object, event.snapshot)) return `${NOT_ALLOWED}: may not read files of this purpose`;
  return undefined;
}

/** Whether the event is of the credential's mode, accounts and customer. Objects serve only to prove a customer. */
export function isInScope(
  { credential, underOrganisation }: Reader,
  event: StripeEvent,
  known: KnownObjects,
): boolean | Unknown {
  const { accounts, customer } = credential.terms.policy;
  const { account, context, object, objectId, snapshot } = event;
  const involved = { account, context, subjects: subjectAccounts(event) };
  if (
    event.livemode !== (credential.mode === "live") ||
    !admitsInvolved(accounts, involved, underOrganisation) ||
    (credential.neverPlatform && namesPlatform(involved, underOrganisation))
  )
    return false;
  if (customer === "" || SHARED_OBJECTS.has(object)) return true;
  if (holdsForeign(customer, snapshot)) return false;
  const proofs = snapshot ? proofsBehind(customer, object, [snapshot]) : [proofToRead({ object, id: objectId })];
  return provesAll(customer, proofs, known);
}

/** Whether the credential could read the event's object through the proxy. */
export const mayRead = (reader: Reader, event: StripeEvent, known: KnownObjects): boolean | Unknown =>
  whyWithheld(reader, event) === undefined && isInScope(reader, event, known);
