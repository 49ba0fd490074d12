import { eventResourceOf } from "../catalog/events.ts";
import { SHARED_OBJECTS } from "../catalog/owners.ts";
import type { Admission } from "../gate.ts";
import { isObject, Ownership, type ReadObject, type StripeObject } from "../ownership/ownership.ts";
import { type Need, needFor } from "../policy/needs.ts";
import { admitsSubjects } from "../policy/restrictions/accounts.ts";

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
    snapshot,
  };
}

export const needOf = ({ object, type }: StripeEvent): Need => needFor(`${eventResourceOf(object, type) ?? "*"}:read`);

/** Whether the credential could read the event's object through the proxy. `read` is used only to prove a customer. */
export async function mayRead(
  { credential, mask }: Pick<Admission, "credential" | "mask">,
  event: StripeEvent,
  read: ReadObject,
): Promise<boolean> {
  const { accounts, customer } = credential.terms.policy;
  const { account, context, object, objectId, snapshot } = event;
  const actingAs = [...(account ? [account] : []), ...(context?.split("/") ?? [])];
  // Where an account is its own event's `account`, the id adds nothing; where the platform is told of it, the id counts.
  const subjects = actingAs.length === 0 && object === "v2.core.account" ? [objectId] : [];
  if (
    event.livemode !== (credential.mode === "live") ||
    !mask.has(needOf(event).bit) ||
    !admitsSubjects(accounts, actingAs, subjects)
  )
    return false;
  if (customer === "" || SHARED_OBJECTS.has(object)) return true;
  const ownership = new Ownership(customer, read);
  return snapshot
    ? !ownership.holdsForeign(snapshot) && ownership.ownsValue(object, snapshot)
    : ownership.owns({ object, id: objectId });
}
