import { ACCOUNT_OBJECTS, hasAccountInPath } from "../catalog/accounts.ts";
import { eventResourceOf } from "../catalog/events.ts";
import { SHARED_OBJECTS } from "../catalog/owners.ts";
import { findRoute } from "../catalog/routes.ts";
import type { Admission } from "../gate.ts";
import { isObject, type Objects, type StripeObject } from "../objects/object.ts";
import { holdsForeign, proofsBehind, proofToRead } from "../ownership/holder.ts";
import { Ownership } from "../ownership/ownership.ts";
import { type Need, needFor } from "../policy/needs.ts";
import { admitsInvolved } from "../policy/restrictions/accounts.ts";

/** A snapshot event, which carries its object, or a thin one, which only names it. */
export interface StripeEvent {
  id: string;
  type: string;
  livemode: boolean;
  account: string | undefined;
  context: string | undefined;
  /** The kind of object, and its id. Empty if the event names none. */
  object: string;
  objectId: string;
  /** Where a thin event says that its object is read. */
  objectUrl: string;
  snapshot: StripeObject | undefined;
}

const text = (value: unknown): string | undefined => (typeof value === "string" && value !== "" ? value : undefined);
const isAccountText = (value: unknown): boolean =>
  value === undefined || value === null || (typeof value === "string" && /^[\w/-]*$/.test(value));

/** Nothing, if the text is not an event. */
export function parseEvent(json: string): StripeEvent | undefined {
  let event: unknown;
  try {
    event = JSON.parse(json);
  } catch {
    return undefined;
  }
  if (!isObject(event)) return undefined;
  const { id, type, livemode, account, context, data, related_object: related } = event;
  const snapshot = event.object === "event" && isObject(data) && isObject(data.object) ? data.object : undefined;
  const named = /^[a-z][\w-]{0,254}$/i.test(text(id) ?? "") && /^[\w.[\]-]{1,255}$/.test(text(type) ?? "");
  if (!named || (!snapshot && event.object !== "v2.core.event") || !isAccountText(account) || !isAccountText(context))
    return undefined;
  const about = snapshot ?? (isObject(related) ? { object: related.type, id: related.id } : {});
  return {
    id: id as string,
    type: type as string,
    livemode: livemode === true,
    account: text(account),
    context: text(context),
    object: text(about.object) ?? "",
    objectId: text(about.id) ?? "",
    objectUrl: (isObject(related) && text(related.url)) || "",
    snapshot,
  };
}

export const needOf = ({ object, type }: StripeEvent): Need => needFor(`${eventResourceOf(object, type) ?? "*"}:read`);

/** The connected account that a thin event is about. A part of one that does not say whose it is matches no list. */
function subjectsOf({ object, objectId, objectUrl, snapshot }: StripeEvent): readonly string[] {
  if (snapshot) return [];
  const route = findRoute("GET", (objectUrl.split("?")[0] as string).split("/").slice(1));
  if (route && hasAccountInPath(route.operation)) return route.ids.slice(0, 1);
  return ACCOUNT_OBJECTS.has(object) ? [objectId] : [];
}

/** Whether the credential could read the event's object through the proxy. `objects` serve only to prove a customer. */
export async function mayRead(
  { credential, mask, underOrganisation }: Omit<Admission, "stripeKey">,
  event: StripeEvent,
  objects: Objects,
): Promise<boolean> {
  const { accounts, customer } = credential.terms.policy;
  const { account, context, object, objectId, snapshot } = event;
  if (
    event.livemode !== (credential.mode === "live") ||
    !mask.has(needOf(event).bit) ||
    !admitsInvolved(accounts, { account, context, subjects: subjectsOf(event) }, underOrganisation)
  )
    return false;
  if (customer === "" || SHARED_OBJECTS.has(object)) return true;
  if (holdsForeign(customer, snapshot)) return false;
  const proofs = snapshot ? proofsBehind(customer, object, [snapshot]) : [proofToRead({ object, id: objectId })];
  return new Ownership(customer, objects).provesAll(proofs);
}
