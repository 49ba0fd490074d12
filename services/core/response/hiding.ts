import type { Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Field } from "../catalog/fields.ts";
import { PII_FIELDS } from "../catalog/personal-data.ts";

/** What a policy hides in responses and events. A field is hidden if any part hides it. */
export interface Hiding {
  /** The fields that the user named, in lower case, as they are compared. */
  readonly names: ReadonlySet<string>;
  readonly pii: boolean;
  readonly anonymize: boolean;
}

const PERSONAL_NAMES = new Set(PII_FIELDS);

/** Returns undefined if the policy hides nothing. */
export function compileHiding({ redact, anonymize }: Policy): Hiding | undefined {
  if (redact.length === 0 && !anonymize) return undefined;
  return { names: new Set(redact.filter((name) => name !== "pii")), pii: redact.includes("pii"), anonymize };
}

/** Whether `pii` hides a field that is not in the catalog, going by its name. */
export const hidesByName = ({ pii }: Hiding, name: string): boolean => pii && PERSONAL_NAMES.has(name.toLowerCase());

/**
 * Whether a catalog field is hidden whole. `anonymize` descends into a personal hash, to keep fields such as `country`.
 */
export function hidesField({ pii, anonymize }: Hiding, field: Field): boolean {
  if (pii && field.personal) return true;
  if (!anonymize) return false;
  let leaf = field;
  while (leaf.item) leaf = leaf.item;
  if (leaf.holds === "hash" || leaf.holds === "object") return false;
  return field.personal || leaf.holds === "text" || leaf.holds === "any";
}
