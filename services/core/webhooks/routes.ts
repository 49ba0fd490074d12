// Finds an event's few subscribers among many. It only spares `mayRead` work, and leaves out none that would pass it.
import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { ANY, PLATFORM } from "../policy/restrictions/accounts.ts";
import type { Subscription } from "../state/kinds/subscription.ts";
import { customerOf, type StripeEvent, subjectsOf } from "./event.ts";
import { typeMatcher } from "./subscription.ts";

const ANY_CUSTOMER = "customers";

function placesOf({ customer, accounts }: Policy): string[] {
  if (customer !== "") return [customer, ANY_CUSTOMER];
  return accounts.length > 0 ? accounts : [PLATFORM];
}

function placesFor(event: StripeEvent): string[] {
  const acting = [event.account, ...(event.context?.split("/") ?? [])].filter((id) => id !== undefined);
  return [ANY, String(customerOf(event) ?? ANY_CUSTOMER), ...subjectsOf(event), ...(acting[0] ? acting : [PLATFORM])];
}

export class Routes<Subscriber> {
  /** Those with the same event types share one, which is then tried once for them all. */
  readonly #matchers = new Map<string, RegExp>();
  /** By tenant and customer or account. */
  readonly #places = new Map<string, Map<RegExp, Subscriber[]>>();

  add(
    subscriber: Subscriber,
    { tenant, eventTypes }: Pick<Subscription, "tenant" | "eventTypes">,
    policy: Policy,
  ): void {
    const matcher = ensure(this.#matchers, eventTypes.join(), () => typeMatcher(eventTypes));
    for (const place of placesOf(policy)) {
      const byMatcher = ensure(this.#places, `${tenant} ${place}`, () => new Map<RegExp, Subscriber[]>());
      if (!byMatcher.get(matcher)?.push(subscriber)) byMatcher.set(matcher, [subscriber]);
    }
  }

  find(tenant: string, event: StripeEvent): Subscriber[] {
    const found = new Set<Subscriber>();
    for (const place of placesFor(event))
      for (const [matcher, subscribers] of this.#places.get(`${tenant} ${place}`) ?? [])
        if (matcher.test(event.type)) for (const subscriber of subscribers) found.add(subscriber);
    return [...found];
  }
}

function ensure<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = map.get(key) ?? make();
  map.set(key, value);
  return value;
}
