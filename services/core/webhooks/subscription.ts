import type { Mode } from "../credential/stripe-key.ts";
import { SealedTable } from "../feed/sealed.ts";
import { FieldError } from "../field-error.ts";
import type { Gate } from "../gate.ts";
import { tidyList } from "../policy/restriction.ts";
import { quote } from "../text.ts";

/** Kept sealed in the feed, so it outlives a flushed store and cannot be pointed elsewhere by whoever can write there. */
export interface Subscription {
  credentialId: string;
  tenant: string;
  /** The credential's payload, in base64, and its mode. */
  payload: string;
  mode: Mode;
  url: string;
  eventTypes: string[];
  signingSecret: string;
  /** Encrypts its queued events, so that rolling `--secret` need not touch them. */
  queueSecret: string;
  createTimeMs: number;
}

export const subscriptionsOf = ({ feed, keyring }: Gate): SealedTable<Subscription> =>
  new SealedTable("s", feed.subscriptions, keyring);

export function checkEventTypes(field: string, items: readonly string[]): string[] {
  const patterns = tidyList(items);
  const bad = patterns.find((pattern) => !/^[a-z0-9_.[\]*]{1,200}$/.test(pattern) || pattern.split("*").length > 3);
  if (bad !== undefined)
    throw new FieldError(field, `${quote(bad)} is not an event type such as 'charge.succeeded' or 'account.*'.`);
  return patterns.length > 0 ? patterns : ["*"];
}

export function wantsType({ eventTypes }: Pick<Subscription, "eventTypes">, type: string): boolean {
  return eventTypes.some((pattern) =>
    new RegExp(`^${pattern.replace(/[.[\]]/g, "\\$&").replaceAll("*", ".*")}$`).test(type),
  );
}
