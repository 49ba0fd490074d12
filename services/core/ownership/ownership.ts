import { pathBeneath } from "../catalog/operations.ts";
import { parentsOf, SOURCE_OBJECTS } from "../catalog/owners.ts";
import { type Objects, type Reference, retrieve, type StripeObject } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { type Proof, verdictOn } from "./holder.ts";

/** The one answer for another customer's object, a guest's, and one that does not exist. */
export const NOT_OWNED = new Refusal(
  "customer_not_allowed",
  "The request names an object that does not exist, or does not belong to this credential's customer.",
);

/** Proves that objects are one customer's, by asking Stripe. Whatever cannot be proved is not. */
export class Ownership {
  constructor(
    readonly customer: string,
    private readonly objects: Objects,
  ) {}

  /** Checks them in parallel, and resolves at the first failure. `undefined` counts as a failure. */
  provesAll(proofs: readonly Proof[] | undefined): Promise<boolean> {
    if (!proofs) return Promise.resolve(false);
    return new Promise((resolve, reject) => {
      const checks = proofs.map(async (proof) => (await this.#proves(proof)) || resolve(false));
      Promise.all(checks).then(() => resolve(true), reject);
    });
  }

  async #proves(proof: Proof): Promise<boolean> {
    if (proof.object === "customer") return proof.id === this.customer;
    const verdict = verdictOn(this.customer, proof, this.#recall(proof) ?? (await this.#read(proof)));
    return typeof verdict === "boolean" ? verdict : this.#proves(verdict);
  }

  /** Remembered facts only ever allow, so a quick refusal cannot tell another customer's object from a missing one. */
  #recall(reference: Reference): StripeObject | undefined {
    return this.objects.recall(reference, (facts) =>
      facts.customer ? facts.customer === this.customer : parentsOf(reference.object).some(([field]) => facts[field]),
    );
  }

  async #read(reference: Reference): Promise<StripeObject | undefined> {
    if (!SOURCE_OBJECTS.has(reference.object)) return retrieve(this.objects, reference);
    const path = pathBeneath(`/v1/customers/${this.customer}/sources/`, reference.id);
    return path === undefined ? undefined : this.objects.read(path);
  }
}
