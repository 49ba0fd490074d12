// Checks are pure functions of the objects that are known. One that needs more names them, and is asked again.
import { objectPath } from "../catalog/operations.ts";
import type { Reference, StripeObject } from "./object.ts";

type IsEnough = (facts: StripeObject) => boolean;

/** Stripe's objects, as the account that one request or event acts as can see them. */
export interface KnownObjects {
  /** What a look-up of this path found: null if it does not exist, and undefined if there has been none. */
  get(path: string): StripeObject | null | undefined;
  /** An object's fields that cannot change, if they are remembered and are enough to spare a look-up. */
  recall(reference: Reference, isEnough: IsEnough): StripeObject | undefined;
}

export const NOTHING_KNOWN: KnownObjects = { get: () => undefined, recall: () => undefined };

/** The answer of a check that needs look-ups. */
export interface Unknown {
  readonly kind: "unknown";
  /** The paths to read. A failure to read one counts only once those before it have decided nothing. */
  readonly missing: readonly string[];
}

/**
 * Reads objects for one run of a check. One that is not known reads as absent and is noted in `missing`, so the check
 * can go on to find all else that it needs. Whatever it concludes after that is provisional.
 */
export class ObjectReader {
  readonly missing: string[] = [];

  constructor(private readonly known: KnownObjects) {}

  get isComplete(): boolean {
    return this.missing.length === 0;
  }

  read(path: string | undefined): StripeObject | undefined {
    if (path === undefined) return undefined;
    const found = this.known.get(path);
    if (found === undefined) this.missing.push(path);
    return found ?? undefined;
  }

  /** With `isEnough`, remembered fields may stand in for the object. */
  retrieve(reference: Reference, isEnough?: IsEnough): StripeObject | undefined {
    const path = objectPath(reference.object, reference.id);
    const isUnread = path === undefined || this.known.get(path) === undefined;
    return (isUnread && isEnough && this.known.recall(reference, isEnough)) || this.read(path);
  }
}
