import type { Credential } from "../core/credential/credential.ts";
import { Keyring } from "../core/credential/keyring.ts";
import type { SealedTable } from "../core/feed/sealed.ts";
import type { Gate } from "../core/gate.ts";
import type { Subscription } from "../core/webhooks/subscription.ts";
import type { ServiceContext } from "../runtime/service.ts";
import type { Deliveries } from "../store/deliveries.ts";
import type { FeedFollower } from "../store/follower.ts";

/** What receiving and delivering share. */
export interface Relay extends ServiceContext {
  gate: Gate;
  feed: FeedFollower;
  subscribers: Subscribers;
  deliveries: Deliveries;
}

export interface Subscriber extends Subscription {
  id: string;
  credential: Credential;
  /** Seals its queued events. */
  queueKeys: Keyring;
}

/** The feed's subscriptions, each with its credential decoded once. */
export class Subscribers {
  readonly #known = new WeakMap<Subscription, Subscriber>();

  constructor(
    readonly table: SealedTable<Subscription>,
    private readonly gate: Gate,
  ) {}

  /** Nothing, if it was deleted. Throws if this relay cannot read it, since its events must not be dropped for that. */
  get(id: string): Subscriber | undefined {
    const subscription = this.table.get(id);
    if (subscription === undefined) return undefined;
    if (typeof subscription === "symbol")
      throw new Error(`the subscription ${id} cannot be decrypted; add the --secret that it was stored under`);
    const known = this.#known.get(subscription);
    if (known) return known;
    const credential = this.gate.verifier.payloads.readStored(subscription);
    if (!credential) throw new Error(`the credential of the subscription ${id} was signed by a newer release`);
    const subscriber = {
      ...subscription,
      id,
      credential,
      queueKeys: new Keyring({ secrets: [subscription.queueSecret], formerStripeKeys: [] }),
    };
    this.#known.set(subscription, subscriber);
    return subscriber;
  }
}
