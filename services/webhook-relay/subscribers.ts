import type { Gate } from "../core/access/gate.ts";
import { deriveEncryptionKey } from "../core/credential/cipher.ts";
import type { Credential } from "../core/credential/credential.ts";
import type { Subscription } from "../core/state/kinds/subscription.ts";
import type { StripeEvent } from "../core/webhooks/event.ts";
import { Routes } from "../core/webhooks/routes.ts";
import { subscriptionCredential } from "../core/webhooks/subscription.ts";

export class Subscriber {
  #queueKey?: Buffer;

  constructor(
    readonly id: string,
    readonly subscription: Subscription,
    readonly credential: Credential,
  ) {}

  /** Decrypts the keys of this subscriber's queued events. */
  get queueKey(): Buffer {
    this.#queueKey ??= deriveEncryptionKey(this.subscription.queueSecret);
    return this.#queueKey;
  }
}

interface Index {
  routingChanges: number;
  routes: Routes<Subscriber>;
  /** Why a subscription is missing from it. */
  problem?: Error;
  size: number;
}

/** The feed's subscriptions, each with its credential decoded once. */
export class Subscribers {
  readonly #known = new WeakMap<Subscription, Subscriber>();
  #index?: Index;

  constructor(private readonly gate: Gate) {}

  /** Returns undefined if it was deleted. Throws if this relay cannot read it, since its events must not be dropped for that. */
  get(id: string): Subscriber | undefined {
    const subscription = this.gate.state.subscriptions.get(id);
    if (subscription === undefined) return undefined;
    if (typeof subscription === "symbol")
      throw new Error(`the subscription ${id} cannot be decrypted; add the --secret that it was stored with`);
    const known = this.#known.get(subscription);
    if (known) return known;
    const credential = subscriptionCredential(this.gate, subscription);
    if (!credential) throw new Error(`the credential of the subscription ${id} was signed by a newer release`);
    const subscriber = new Subscriber(id, subscription, credential);
    this.#known.set(subscription, subscriber);
    return subscriber;
  }

  /** Returns the subscribers that want this type of event and might be allowed it. With `problem`, some may be missing. */
  candidatesFor(tenant: string, event: StripeEvent): { candidates: Subscriber[]; problem: Error | undefined } {
    const { routes, problem } = this.#current();
    return { candidates: routes.find(tenant, event), problem };
  }

  /** Throws if there are subscriptions and this relay can read none, as under a wrong secret. */
  checkReadable(): void {
    const { size, problem } = this.#current();
    if (problem && size === 0) throw problem;
  }

  #current(): Index {
    const { subscriptions, roles } = this.gate.state;
    const routingChanges = subscriptions.changes + roles.changes;
    if (this.#index?.routingChanges !== routingChanges) this.#index = this.#build(routingChanges);
    return this.#index;
  }

  #build(routingChanges: number): Index {
    const index: Index = { routingChanges, routes: new Routes(), size: 0 };
    for (const id of this.gate.state.subscriptions.ids()) {
      try {
        const subscriber = this.get(id) as Subscriber;
        const credential = this.gate.inForce(subscriber.credential);
        const missingRole = this.gate.isRevoked(credential) ? undefined : this.gate.missingRole(credential);
        if (missingRole?.reason === "store_unavailable")
          throw new Error(`the subscription ${id}: ${missingRole.message}`);
        index.routes.add(subscriber, subscriber.subscription, credential.terms.policy);
        index.size++;
      } catch (error) {
        index.problem = error as Error;
      }
    }
    return index;
  }
}
