import type { Gate } from "../access/gate.ts";
import { DECISION_EVENT } from "../catalog/events.ts";
import type { Credential } from "../credential/credential.ts";
import { tidyList } from "../policy/restriction.ts";
import type { Subscription } from "../state/kinds/subscription.ts";
import { quote } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";
import type { StripeEvent } from "./event.ts";

/** Returns undefined if a newer release signed the credential. */
export const subscriptionCredential = (
  { verifier }: Gate,
  subscription: Pick<Subscription, "payload" | "mode">,
): Credential | undefined => verifier.payloads.readStored(subscription);

export const acceptsVersion = ({ apiVersion }: Subscription, event: StripeEvent): boolean =>
  apiVersion === undefined || event.apiVersion === undefined || event.apiVersion === apiVersion;

export const DECISION_IGNORED = `${DECISION_EVENT.type}. Stripe takes a card's approval from the answer to that event, and the relay answers before any subscriber does, so no decision reaches Stripe. Point Issuing's real-time endpoint directly at your service.`;

export function checkEventTypes(field: string, items: readonly string[]): string[] {
  const patterns = tidyList(items);
  const bad = patterns.find((pattern) => !/^[a-z0-9_.[\]*]{1,200}$/.test(pattern) || pattern.split("*").length > 3);
  if (bad !== undefined)
    throw new FieldError(field, `${quote(bad)} is not an event type such as 'charge.succeeded' or 'account.*'.`);
  return patterns.length > 0 ? patterns : ["*"];
}

export function typeMatcher(eventTypes: readonly string[]): RegExp {
  const patterns = eventTypes.map((pattern) => pattern.replace(/[.[\]]/g, "\\$&").replaceAll("*", ".*"));
  return new RegExp(`^(?:${patterns.join("|")})$`);
}
