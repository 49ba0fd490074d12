// Webhook deliveries in words, for the command line and the console.
import { DELIVERY_KEPT_DAYS, MAX_WITHHELD_ON_ARRIVAL } from "../limits.ts";
import { quote } from "../text.ts";
import { count } from "./numbers.ts";

export const NO_RELAY =
  "No webhook relay is running, so no events are received or delivered. Start `stripe-proxy webhook-relay`. If one has started, its log says why it cannot deliver.";
export const NO_REDIS = "No webhook relay can run here, because a relay needs Redis. Start every service with --redis.";

export const subscriberPaused = (name: string): string =>
  `${name} is paused. Its events are kept, and delivered after it is resumed.`;

/** What the list of each state holds. An empty list proves little, so they also say what is left out. */
export const ABOUT_STATE: Record<DeliveryFacts["state"], string> = {
  pending: "A delivery is tried until its receiver takes it, for up to three days.",
  failed: `A delivery fails after three days of attempts, and is then kept for ${DELIVERY_KEPT_DAYS.failed} days.`,
  withheld: `An event is withheld when its subscriber may not read it, as for lack of a grant. Not all are listed: only the latest ${count(MAX_WITHHELD_ON_ARRIVAL.inAll, "delivery", "deliveries")}, for ${DELIVERY_KEPT_DAYS.finished} days, and each event for at most ${count(MAX_WITHHELD_ON_ARRIVAL.ofOneEvent, "subscriber")}. Events of another account, customer or mode may be missing, as are those that a relay of release 2 withheld on arrival.`,
  delivered: `A delivered event is kept for ${DELIVERY_KEPT_DAYS.finished} days.`,
};

/** For a search that finds nothing, which does not mean that the event never came. */
export function noDeliveryOf(eventId: string): string {
  // The Dashboard's test events have ids such as `charge.expired_00000000000000`.
  if (!/^evt_|_0{10,}$/.test(eventId))
    return `${quote(eventId)} is not an event's id, such as evt_…, and nothing else is searched. Stripe's Dashboard lists an object's events on its page.`;
  return `No delivery of ${quote(eventId)} is kept. A search needs an event's whole id. Delivered events are kept for ${DELIVERY_KEPT_DAYS.finished} days, and failed ones for ${DELIVERY_KEPT_DAYS.failed} days. An event is not listed if it did not reach a relay, or if no working subscription asks for its type and API version. It may not be listed if the subscriber may not read it.`;
}

/** The id in what a person pasted, such as a Dashboard URL, a delivery's id, or an id with a full stop. */
export const eventIdIn = (text: string): string => /\bevt_\w+/.exec(text)?.[0] ?? text.trim();

/** By the text that relays of this and earlier releases store. The first match counts. */
const CAUSES: [stored: RegExp, sentence: string][] = [
  [/^the receiver answered (3\d\d)$/, "The receiver answered $1, a redirect, which is not followed."],
  [/^the receiver answered (\d+)$/, "The receiver answered $1."],
  [/^the receiver took over (.+)/, "The receiver did not answer within $1."],
  [/^the credential may not read it: (.+)/, "The subscriber $1."],
  [/^the credential may not read it$/, "The subscriber may not read it."],
  [/^The credential \S+ was revoked.*/, "The subscriber's credential was revoked, or its role was deleted."],
  [/^The credential \S+ expired.*/, "The subscriber's credential had expired."],
  [/^(The .+\.)$/, "$1"],
  [/^the look-up at Stripe failed: (.+)/, "Stripe could not be asked whose object the event is about: $1."],
  [/^its role changed.*/, "The subscriber's role changed during the attempt."],
  [/^the ((?:stored event|event|subscription) .+)/, "The $1."],
  [/.*ECONNREFUSED.*/, "Nothing accepts connections at the receiver's address."],
  [/.*(?:ENOTFOUND|EAI_AGAIN|has no address).*/, "The receiver's host name could not be resolved."],
  [/.*link-local.*/, "The receiver's name leads to a link-local address, which is refused."],
  [/.*(?:ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|Connect Timeout).*/, "The receiver could not be reached."],
  [/.*(?:ECONNRESET|EPIPE|other side closed).*/, "The receiver closed the connection without an answer."],
  [/(.*certificate.*)/, "The receiver's certificate was not accepted: $1."],
  [/.*SSL routines.*/, "No TLS connection could be made with the receiver."],
];

/** Why an attempt failed, or an event was withheld. */
export function causeInWords(lastError: string): string {
  const text = lastError.replace(/\s+/g, " ").trim();
  const cause = CAUSES.find(([stored]) => stored.test(text));
  return cause ? text.replace(...cause) : text && `The attempt failed: ${text}.`;
}

export interface DeliveryFacts {
  state: "pending" | "delivered" | "withheld" | "failed";
  attempts: number;
  lastError: string;
  /** Of a pending delivery. */
  progress?: "waiting" | "due" | "sending";
}

/** What keeps a subscription's pending deliveries from being attempted. */
export interface Obstacles {
  hasNoRelay: boolean;
  isPaused: boolean;
}

function pendingInWords({ progress, lastError }: DeliveryFacts, { hasNoRelay, isPaused }: Obstacles): string {
  const obstacles = [isPaused && "the subscriber is paused", hasNoRelay && "no relay is running"].filter(Boolean);
  if (progress === "sending" && !hasNoRelay) return "Being sent now.";
  if (obstacles.length === 0)
    return progress === "waiting" ? `${causeInWords(lastError)} It will be tried again.` : "Queued.";
  return `Queued, but not sent while ${obstacles.join(" and ")}.${lastError && ` Earlier: ${causeInWords(lastError)}`}`;
}

export function deliveryInWords(delivery: DeliveryFacts, obstacles: Obstacles): string {
  const { state, attempts, lastError } = delivery;
  if (state === "pending") return pendingInWords(delivery, obstacles);
  if (state === "delivered") return "Delivered.";
  const what = state === "failed" ? `Failed after ${count(attempts, "attempt")}.` : "Withheld.";
  return `${what} ${causeInWords(lastError)}`.trim();
}

const CHANGES: Record<DeliveryFacts["state"], string> = {
  pending: "has been queued or tried again",
  delivered: "has been delivered",
  withheld: "has been withheld",
  failed: "has failed",
};

/** The refusal of a retry that expected another state. */
export const changedInWords = (eventId: string, { state }: DeliveryFacts, wasDelivered: boolean): string =>
  `${eventId} ${CHANGES[state]}${wasDelivered && state === "delivered" ? " again" : ""} since it was shown, so it was not sent again.`;

export const deliveriesInWords = (amount: number, state: string): string =>
  count(amount, `${state} delivery`, `${state} deliveries`);

export function retriedInWords(queued: number, skipped: number): string {
  const others = ` ${count(skipped, "other")} had changed since, and ${skipped === 1 ? "was" : "were"} left alone.`;
  return `Queued ${count(queued, "delivery", "deliveries")}.${skipped > 0 ? others : ""}`;
}
