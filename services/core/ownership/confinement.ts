import { Refusal } from "../refusal.ts";
import type { Addition } from "../request/rewrite.ts";
import type { Proof } from "./proofs.ts";

/** What keeps one request within a customer. */
export interface Confinement {
  readonly additions: Addition[];
  /** Objects to prove the customer's before Stripe is sent the request. */
  readonly proofs: Proof[];
  /** The object whose owner the answer itself will show. */
  provedByAnswer?: Proof;
  /** A list that is sent as it is if all that this path finds may be shown, and else with the addition. */
  openList?: { path: string; otherwise: Addition };
}

export const unprovable = (what: string, advice = ""): Refusal =>
  new Refusal(
    "customer_not_allowed",
    `The credential is limited to one customer, and ${what} cannot be limited to that customer.${advice && ` ${advice}`}`,
  );
