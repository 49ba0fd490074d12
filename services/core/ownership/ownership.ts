// Proves that objects are one customer's. Whatever cannot be proved is not.
import { pathBeneath } from "../catalog/operations.ts";
import { SOURCE_OBJECTS } from "../catalog/owners.ts";
import { type KnownObjects, ObjectReader, type Unknown } from "../objects/known.ts";
import type { Reference, StripeObject } from "../objects/object.ts";
import { Refusal } from "../refusal.ts";
import { checkOwner, findParent, type Proof } from "./proofs.ts";

/** The one answer for another customer's object, a guest's, and one that does not exist. */
export const NOT_OWNED = new Refusal(
  "customer_not_allowed",
  "The request names an object that does not exist, or does not belong to this credential's customer.",
);

function findObject(customer: string, reference: Reference, objects: ObjectReader): StripeObject | undefined {
  if (SOURCE_OBJECTS.has(reference.object))
    return objects.read(pathBeneath(`/v1/customers/${customer}/sources/`, reference.id));
  // Remembered facts only ever allow, so a quick refusal cannot tell another customer's object from a missing one.
  return objects.retrieve(reference, (facts) =>
    facts.customer ? facts.customer === customer : findParent(reference.object, facts) !== undefined,
  );
}

function proves(customer: string, proof: Proof, objects: ObjectReader): boolean {
  if (proof.object === "customer") return proof.id === customer;
  const result = checkOwner(customer, proof, findObject(customer, proof, objects));
  return typeof result === "boolean" ? result : proves(customer, result, objects);
}

/** Whether a proof fails for certain, whatever the objects that are missing turn out to be. */
export function anyProofFails(customer: string, proofs: readonly Proof[], objects: ObjectReader): boolean {
  return proofs.some((proof) => {
    const missingBefore = objects.missing.length;
    return !proves(customer, proof, objects) && objects.missing.length === missingBefore;
  });
}

/** For a response or an event. Absent proofs count as a failure. */
export function provesAll(
  customer: string,
  proofs: readonly Proof[] | undefined,
  known: KnownObjects,
): boolean | Unknown {
  const objects = new ObjectReader(known);
  if (!proofs || anyProofFails(customer, proofs, objects)) return false;
  return objects.isComplete || { kind: "unknown", missing: objects.missing };
}
